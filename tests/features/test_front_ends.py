"""What must hold for every front end."""

import math

import pytest
import torch
from scipy.signal import resample_poly

from asr_fusion.base.errors import InputError
from asr_fusion.features import FRONT_ENDS, Fbank, Lpcc, Mfcc, Plp, Waveforms, frame_count

EVERY = {name: kind() for name, kind in FRONT_ENDS.items()} | {
    "short window": Mfcc(window_ms=15, energy="log", spectrum="magnitude"),
    "narrow band": FRONT_ENDS["jrasta_plp"](subband=(7, 7)),
}
every_front_end = pytest.mark.parametrize("front_end", EVERY.values(), ids=EVERY)


def noise(samples, seed=0):
    return 0.1 * torch.randn(samples, generator=torch.Generator().manual_seed(seed))


@every_front_end
@pytest.mark.parametrize("rate", [8000, 11025, 16000, 44100])
def test_hard_signals_give_finite_features_on_the_shared_clock(front_end, rate):
    tone = torch.sin(2 * math.pi * 440 / rate * torch.arange(rate // 5))
    burst = torch.cat([torch.zeros(rate // 10), tone.sign()[: rate // 10]])
    signals = [0 * tone, 0 * tone + 1, tone, burst, tone[: rate // 100], tone[:3], tone[:0]]
    waveforms = Waveforms.of(signals, rate)
    features = front_end(waveforms)
    assert features.shape[:2] == (7, frame_count(len(tone), rate))
    assert waveforms.frames.tolist() == [20, 20, 20, 20, 1, 0, 0]
    assert features.dtype == torch.float32
    assert features.isfinite().all()


@every_front_end
def test_padding_changes_nothing(front_end):
    signals = [noise(length, seed=length) for length in (4000, 1234, 90)]
    batch = Waveforms.of(signals, 16000)
    batch.samples[1, 1234:] = batch.samples[2, 90:] = math.nan
    for row, signal in zip(front_end(batch), signals, strict=True):
        alone = front_end(Waveforms.of([signal], 16000))[0]
        torch.testing.assert_close(row[: len(alone)], alone, atol=1e-3, rtol=1e-3)
        assert not row[len(alone) :].any()


@every_front_end
def test_audio_shorter_than_a_frame_has_no_frames(front_end):
    dim = front_end(Waveforms.of([noise(800)], 16000)).shape[-1]
    assert front_end(Waveforms.of([noise(0)], 16000)).shape == (1, 0, dim)


@pytest.mark.parametrize("window_ms", [15, 25, 35])
def test_every_window_is_centred_on_the_clock(window_ms):
    click = torch.zeros(3200)
    click[7 * 160 + 80] = 1
    energy = Fbank(window_ms=window_ms, preemphasis=0)(Waveforms.of([click], 16000))[0, :, -1]
    assert energy.argmax() == 7
    assert abs(energy[6] - energy[8]) < 0.2


def test_front_ends_with_one_window_share_one_spectrum(monkeypatch):
    calls, rfft = [], torch.fft.rfft
    monkeypatch.setattr(torch.fft, "rfft", lambda *a, **k: calls.append(1) or rfft(*a, **k))
    waveforms = Waveforms.of([noise(1600)], 16000)
    for kind in FRONT_ENDS.values():
        kind()(waveforms)
    assert len(calls) == 1
    Mfcc(window_ms=35)(waveforms)
    assert len(calls) == 2


@pytest.mark.parametrize(
    ("kind", "settings", "message"),
    [
        (Mfcc, {"window": "haming"}, "Did you mean 'hamming'"),
        (Mfcc, {"cepstra": 24}, "the 23 bands"),
        (Fbank, {"bands": 0}, "at least one band"),
        (Fbank, {"high_hz": 5000}, "at most 4000"),
        (Fbank, {"bands": 200}, "fewer bands"),
        (Fbank, {"subband": (1, 24)}, "runs of the 23 bands"),
        (Mfcc, {"subband": (1, 4)}, "between 1 and the 6 bands"),
        (Plp, {"subband": (0, 4)}, "second of four"),
        (Plp, {"subband": (1, 16)}, "at most 15 sub-bands"),
        (Lpcc, {"order": 0}, "at least 1"),
    ],
)
def test_impossible_settings_are_explained(kind, settings, message):
    with pytest.raises(InputError, match=message):
        kind(**settings)(Waveforms.of([noise(800)], 8000))


def test_integer_samples_and_false_lengths_are_refused():
    with pytest.raises(InputError, match="floats"):
        Waveforms.of([torch.zeros(800, dtype=torch.int16)], 8000)
    with pytest.raises(InputError, match="between 0 and 800"):
        Waveforms(torch.zeros(1, 800), torch.tensor([801]), 8000)


@pytest.mark.gpu
@every_front_end
def test_cuda_agrees_with_cpu(front_end):
    signals = [noise(4000), noise(1234)]
    on_gpu = front_end(Waveforms.of(signals, 16000, "cuda")).cpu()
    torch.testing.assert_close(on_gpu, front_end(Waveforms.of(signals, 16000)), atol=0.01, rtol=0)


def test_a_narrower_bandwidth_hides_what_a_resampler_does():
    signal = 0.1 * torch.randn(8000, generator=torch.Generator().manual_seed(0))
    there_and_back = resample_poly(resample_poly(signal.numpy(), 2, 1), 1, 2)
    waveforms = Waveforms.of([signal, there_and_back], 8000)

    def change(bandwidth):
        original, copy = Lpcc(bandwidth=bandwidth)(waveforms)
        return (original - copy).abs().mean()

    assert change(0.85) < change(1.0) / 10
