"""Train and decode AN4 with SphinxTrain, then with `recipe=triphone`, and compare the two.

    ASR_FUSION_DATA=/data python benchmarks/sphinxtrain.py

Both start from the audio and build 200 tied states of 8 Gaussians. SphinxTrain keeps the
settings of its own template, which are those of its AN4 tutorial. Needs Debian's `sphinxtrain`,
`sphinxbase-utils` and `pocketsphinx` packages.
"""

import argparse
import json
import os
import re
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

TRAINING_STEPS = (
    "000.comp_feat/slave_feat.pl",
    "00.verify/verify_all.pl",
    "20.ci_hmm/slave_convg.pl",
    "30.cd_hmm_untied/slave_convg.pl",
    "40.buildtrees/slave.treebuilder.pl",
    "45.prunetree/slave.state-tying.pl",
    "50.cd_hmm_tied/slave_convg.pl",
)


def find_sphinxtrain() -> tuple[Path, Path]:
    """The folder of SphinxTrain's scripts and templates, and that of its programs.

    Debian keeps the two apart, so its own `sphinxtrain` launcher finds no scripts.
    """
    templates = sorted(Path("/usr/lib").glob("*/sphinxtrain/etc/sphinx_train.cfg"))
    if not templates or not all(map(shutil.which, ("pocketsphinx_batch", "sphinx_fe"))):
        sys.exit("needs SphinxTrain: apt-get install sphinxtrain sphinxbase-utils pocketsphinx")
    return templates[0].parents[1], Path("/usr/lib/sphinxtrain")


def configure(folder: Path, name: str, leaves: int = 200) -> None:
    """Add the template's settings to `folder`, whose `etc` holds the lists of the corpus `name`."""
    home, programs = find_sphinxtrain()
    shutil.copyfile(home / "etc/feat.params", folder / "etc/feat.params")
    settings = (home / "etc/sphinx_train.cfg").read_text()
    for blank, value in {
        "___DB_NAME___": name,
        "___BASE_DIR___": folder,
        "___SPHINXTRAIN_DIR___": home,
        "___SPHINXTRAIN_BIN_DIR___": programs,
        ".lm.DMP": ".lm",
        "N_TIED_STATES = 200": f"N_TIED_STATES = {leaves}",
    }.items():
        settings = settings.replace(blank, str(value))
    (folder / "etc/sphinx_train.cfg").write_text(settings)


def run_steps(folder: Path, *steps: str) -> None:
    for step in steps:
        # The scripts load their settings by a relative path, which Perl no longer allows.
        run([str(find_sphinxtrain()[0] / "scripts" / step)], folder, PERL_USE_UNSAFE_INC="1")


def decode(folder: Path, name: str) -> float:
    """The test WER of the trained model."""
    run_steps(folder, "decode/slave.pl")
    alignment = (folder / f"result/{name}.align").read_text()
    return float(re.findall(r"TOTAL Percent.*Error = ([\d.]+)%", alignment)[0])


def run_sphinxtrain(an4: Path, folder: Path) -> float:
    """Train and decode in `folder`. Returns the test WER."""
    shutil.copytree(an4 / "etc", folder / "etc", copy_function=shutil.copyfile)
    (folder / "etc").chmod(0o755)
    (folder / "wav").symlink_to(an4 / "wav")
    configure(folder, "an4")
    run_steps(folder, *TRAINING_STEPS)
    return decode(folder, "an4")


def run_asr_fusion(an4: Path, folder: Path) -> float:
    """Train and decode in `folder`, from an empty stage cache. Returns the test WER."""
    program = Path(sys.executable).with_name("asr-fusion")
    settings = ["recipe=triphone", "corpus=an4", f"corpus.root='{an4}'", "out=run"]
    run([str(program), "run", *settings], folder, ASR_FUSION_CACHE=str(folder / "cache"))
    results = json.loads((folder / "run/results.json").read_text())
    return results["systems"]["triphone"]["test"]["wer"]


def run(command: list[str], folder: Path, **environment: str) -> None:
    done = subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"{command[0]} failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(name: str, toolkit: Callable[[Path, Path], float], an4: Path) -> tuple[float, float]:
    """Print one row of the table. Returns the wall and CPU seconds."""
    with tempfile.TemporaryDirectory() as folder:
        wall, cpu = time.perf_counter(), cpu_seconds()
        wer = toolkit(an4, Path(folder))
        wall, cpu = time.perf_counter() - wall, cpu_seconds() - cpu
    print(f"{name:<12} {wer:>8.2f} {wall:>8.1f} {cpu:>8.1f}", flush=True)
    return wall, cpu


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    default = Path(os.environ.get("ASR_FUSION_DATA", ".")) / "an4"
    parser.add_argument("--an4", type=Path, default=default, help="the corpus's folder")
    an4 = parser.parse_args().an4.resolve()
    if not (an4 / "etc/an4.dic").is_file():
        sys.exit(f"{an4} does not hold AN4: set ASR_FUSION_DATA or pass --an4")

    print(f"{'':<12} {'test WER':>8} {'wall s':>8} {'CPU s':>8}")
    theirs = measure("SphinxTrain", run_sphinxtrain, an4)
    ours = measure("asr-fusion", run_asr_fusion, an4)
    print(f"{'speed-up':<12} {'':>8} {theirs[0] / ours[0]:>7.1f}x {theirs[1] / ours[1]:>7.1f}x")


if __name__ == "__main__":
    main()
