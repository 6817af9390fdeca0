"""Time and memory of `fuse --audio` on one long recording, beside the acoustic model's own pass.

    python benchmarks/listening.py --minutes 60

The recording is LibriSpeech's test-clean-a joined end to end, and the inputs are what three
recognisers made of it, without times. Data comes from the folder that ASR_FUSION_DATA names. Both
programs run on one thread and start with an empty cache. Times are a process's CPU seconds.
"""

import argparse
import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import soundfile
from combining import measure

from asr_fusion.audio.recordings import find_recordings
from asr_fusion.fusing.sound import DEFAULT_ACOUSTIC_MODEL
from asr_fusion.pretrained.hub import model_folder
from asr_fusion.transcripts import read_transcripts

RATE = 16_000
SYSTEMS = ("parakeet-v2", "apple-speechanalyzer", "whisper-large-v3")
# Plain transformers, in blocks of 20 s: about the mean length of our pieces.
OWN_PASS = """
import sys, soundfile, torch, transformers
extractor = transformers.AutoFeatureExtractor.from_pretrained(sys.argv[1])
network = transformers.AutoModelForCTC.from_pretrained(sys.argv[1]).eval()
with torch.inference_mode():
    for block in soundfile.blocks(sys.argv[2], 20 * 16000, dtype="float32"):
        if len(block) > 1600:
            network(**extractor(block, sampling_rate=16000, return_tensors="pt"))
"""


def write_recording(data, folder, minutes):
    """The audio, its length in seconds, and a transcript of it by each system."""
    audio, ids = folder / "joined.flac", []
    with soundfile.SoundFile(audio, "w", RATE, 1) as joined:
        for id, utterance in find_recordings(data / "librispeech" / "test-clean-a").items():
            if joined.frames < minutes * 60 * RATE:
                joined.write(utterance.load(RATE))
                ids.append(id)
        seconds = joined.frames / RATE
    inputs = [folder / f"{system}.txt" for system in SYSTEMS]
    for path in inputs:
        heard = read_transcripts(data / "modern" / "librispeech" / "fit" / path.name)
        text = " ".join(heard[id].text for id in ids if id in heard)
        path.write_text(f"joined {text}\n", encoding="utf-8")
    return audio, seconds, inputs


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--acoustic-model", default=DEFAULT_ACOUSTIC_MODEL)
    options = parser.parse_args()
    model = model_folder(options.acoustic_model)
    with TemporaryDirectory() as scratch:
        folder, data = Path(scratch), Path(os.environ["ASR_FUSION_DATA"])
        audio, seconds, inputs = write_recording(data, folder, options.minutes)
        os.environ.update(
            OMP_NUM_THREADS="1", NUMBA_NUM_THREADS="1", ASR_FUSION_CACHE=str(folder / "cache")
        )
        fuse = [sys.executable, "-m", "asr_fusion", "fuse", *inputs, "-o", folder / "fused.srt"]
        fuse += ["--audio", audio, "--acoustic-model", model]
        results = {
            "the model's own pass": measure(sys.executable, "-c", OWN_PASS, model, audio),
            "fuse --audio": measure(*fuse),
            "the same again, cached": measure(*fuse),
        }
    print(f"{seconds / 60:.1f} minutes of audio, {options.acoustic_model}")
    own_time = results["the model's own pass"][0]
    for name, (time, megabytes) in results.items():
        print(f"{name:24}{time:8.1f} s{time / own_time:7.2f} x{megabytes:7.0f} MB")


if __name__ == "__main__":
    main()
