"""Whole runs from an empty cache: the default one, its repeat, and ten times the audio."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ONE_SYSTEM = """
streams:
  mfcc: {type: mfcc, deltas: 2, normalize: speaker}
systems:
  mfcc: {model: gmm, stream: mfcc, components: 4, epochs: 8}
"""


def measure(folder: Path, *arguments: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of one `asr-fusion` command."""
    started = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "asr_fusion", *arguments],
        cwd=folder,
        env=os.environ | {"ASR_FUSION_CACHE": str(folder / "cache")},
        stdout=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: asr-fusion {' '.join(arguments)}")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def default_run(folder: Path) -> None:
    # As after installation: the kernels have yet to be compiled.
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "kernels")
    for name in "default run", "second run":
        seconds, megabytes = measure(folder, "run")
        print(f"{name}: {seconds:.0f} s, {megabytes:.0f} MB")


def scaling(folder: Path) -> None:
    (folder / "one.yaml").write_text(ONE_SYSTEM)
    figures = []
    for utterances in 8, 80:
        size = f"corpus.utterances_per_voice={utterances}"
        measure(folder, "check", size)  # Speaks the audio, which is not timed.
        seconds, megabytes = measure(folder, "run", "recipe=one.yaml", size)
        print(f"{utterances} utterances a voice: {seconds:.0f} s, {megabytes:.0f} MB")
        figures.append((seconds, megabytes))
    times, memory = (large / small for small, large in zip(*figures, strict=True))
    print(f"ten times the audio: {times:.1f} times the time, {memory:.2f} times the memory")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        default_run(Path(scratch))
        scaling(Path(scratch))
