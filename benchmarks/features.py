"""Time a batch of MFCC against kaldi-native-fbank, and streams that share their spectrum.

python benchmarks/features.py
"""

import time
from collections.abc import Callable

import kaldi_native_fbank as knf
import numpy as np
import torch

from asr_fusion.features import Lpcc, Mfcc, Plp, Waveforms

RATE, UTTERANCES, SECONDS = 16000, 64, 3
KALDI_MFCC = Mfcc(energy="log", floor=float(np.finfo(np.float32).eps))


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The least CPU time of several runs."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def kaldi_mfcc(samples: list[float]) -> list[np.ndarray]:
    options = knf.MfccOptions()
    options.frame_opts.dither = 0
    options.frame_opts.snip_edges = False
    online = knf.OnlineMfcc(options)
    online.accept_waveform(RATE, samples)
    online.input_finished()
    return [online.get_frame(frame) for frame in range(online.num_frames_ready)]


def main() -> None:
    torch.set_num_threads(1)
    signals = list(0.1 * torch.randn(UTTERANCES, SECONDS * RATE, generator=torch.manual_seed(0)))
    # Lists are the peer's fastest input. Making them is not timed.
    lists = [(32768 * signal).tolist() for signal in signals]
    streams = (Mfcc(), Plp(), Lpcc())

    def shared() -> list[torch.Tensor]:
        waveforms = Waveforms.of(signals, RATE)
        return [stream(waveforms) for stream in streams]

    ours = best_seconds(lambda: KALDI_MFCC(Waveforms.of(signals, RATE)))
    peer = best_seconds(lambda: [kaldi_mfcc(samples) for samples in lists])
    gap = np.abs(KALDI_MFCC(Waveforms.of(signals[:1], RATE))[0].numpy() - kaldi_mfcc(lists[0]))
    together = best_seconds(shared)
    apart = best_seconds(lambda: [stream(Waveforms.of(signals, RATE)) for stream in streams])

    print(f"{UTTERANCES} utterances of {SECONDS} s at {RATE} Hz, CPU time on one thread")
    print(f"MFCC, asr_fusion          {1000 * ours:6.0f} ms  {peer / ours:.1f} times as fast")
    print(f"MFCC, kaldi-native-fbank  {1000 * peer:6.0f} ms  largest difference {gap.max():.1e}")
    print(
        f"MFCC, PLP, LPCC, shared   {1000 * together:6.0f} ms  {apart / together:.1f} times as fast"
    )
    print(f"MFCC, PLP, LPCC, apart    {1000 * apart:6.0f} ms")


if __name__ == "__main__":
    main()
