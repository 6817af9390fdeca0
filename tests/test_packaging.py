import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[1]


def test_the_wheel_runs_from_an_empty_folder(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    installed, empty = tmp_path / "installed", tmp_path / "empty"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(installed)
    empty.mkdir()
    # The wheel's own copy must run, but compiling its kernels again would take a minute.
    for compiled in ROOT.glob("asr_fusion/**/*.nb[ic]"):
        target = installed / compiled.relative_to(ROOT)
        target.parent.mkdir(exist_ok=True)
        target.write_bytes(compiled.read_bytes())
    for source in installed.glob("asr_fusion/**/*.py"):
        status = (ROOT / source.relative_to(installed)).stat()
        os.utime(source, ns=(status.st_atime_ns, status.st_mtime_ns))

    program = "import asr_fusion.cli as cli; print(cli.__file__); cli.main()"
    tiny = "corpus.max_utterances=12", "corpus.test_scale=1", "vars.epochs=2", "vars.components=1"
    printed = subprocess.check_output(
        [sys.executable, "-c", program, "run", *tiny],
        cwd=empty,
        env=os.environ | {"PYTHONPATH": str(installed)},
        text=True,
    )
    assert printed.startswith(str(installed))
    assert "lattice" in printed
    assert (empty / "runs" / "baseline-demo" / "report.html").exists()
