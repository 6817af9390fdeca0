"""The time and memory of `fuse` against `combine`, on ten and a hundred hours by four systems."""

import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from combining import TIMED_SYSTEMS, measure
from fusing_panels import DATA

from asr_fusion.transcripts import read_transcripts, write_transcripts


def cost(command: str, inputs: list[Path], output: Path, turns: int) -> tuple[float, float]:
    program = Path(sys.executable).with_name("asr-fusion")
    return min(measure(program, command, *inputs, "-o", output) for _ in range(turns))


def repeated(path: Path, times: int, folder: Path) -> Path:
    calls = read_transcripts(path).values()
    copies = [replace(it, id=f"{it.id}x{n}", segment=None) for n in range(times) for it in calls]
    write_transcripts(folder / f"{path.name}.ctm", {it.id: it for it in copies})
    return folder / f"{path.name}.ctm"


def main(scratch: Path) -> None:
    inputs = [DATA / "earnings21" / "eval10" / name for name in TIMED_SYSTEMS]
    output = scratch / "out.ctm"
    runs = {
        "`combine`": cost("combine", inputs, output, 3),
        "`fuse`": cost("fuse", inputs, output, 3),
        "`fuse`, ten times the calls": cost(
            "fuse", [repeated(it, 10, scratch) for it in inputs], output, 1
        ),
    }
    print("| command | CPU seconds | times `combine` | peak MB |\n|---|---|---|---|")
    for name, (seconds, megabytes) in runs.items():
        print(
            f"| {name} | {seconds:.1f} | {seconds / runs['`combine`'][0]:.1f} | {megabytes:.0f} |"
        )


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        main(Path(folder))
