"""`scripts/setup`, with nothing downloaded: its calls to pip are noted, not carried out."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import distribution
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]
NOTING_PIP = '#!/bin/sh\necho "$*" >> calls\ncase "$*" in */dev/stdin*) cat >> requirements; esac\n'
RUN_COMMANDS = """
import json, sys
from click.testing import CliRunner
from asr_fusion.cli import main
results = [CliRunner().invoke(main, line, catch_exceptions=False) for line in sys.argv[1:]]
print(json.dumps([(result.exit_code, result.output) for result in results]))
"""


@pytest.fixture
def clone(tmp_path):
    folder = tmp_path / "my clone"
    shutil.copytree(ROOT / "scripts", folder / "scripts")
    shutil.copy(ROOT / "pyproject.toml", folder)
    programs = folder / ".venv" / "bin"
    programs.mkdir(parents=True)
    for name in ("pip", "python", "asr-fusion"):
        (programs / name).write_text(NOTING_PIP if name == "pip" else '#!/bin/sh\necho "$*"\n')
        (programs / name).chmod(0o755)
    return folder


def call(clone, script, *arguments):
    return subprocess.run([clone / "scripts" / script, *arguments], capture_output=True, text=True)


def noted(clone, what):
    return (clone / what).read_text().splitlines()


@pytest.fixture
def run_in_text_install(clone, tmp_path):
    """Runs command lines in a Python that sees only what `scripts/setup text` asks for."""
    call(clone, "setup", "text").check_returncode()
    site, pending, seen = (
        tmp_path / "site",
        [*map(Requirement, noted(clone, "requirements"))],
        set(),
    )
    site.mkdir()
    while pending:
        wanted = pending.pop()
        if wanted.name in seen or (wanted.marker and not wanted.marker.evaluate({"extra": ""})):
            continue
        seen.add(wanted.name)
        installed = distribution(wanted.name)
        pending += map(Requirement, installed.requires or ())
        for top in {file.parts[0] for file in installed.files} - {".."}:
            if not (site / top).exists():
                (site / top).symlink_to(installed.locate_file(top))

    def run(*lines):
        printed = subprocess.check_output(
            [sys.executable, "-S", "-c", RUN_COMMANDS, *lines],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), str(site)])},
        )
        return dict(zip(lines, json.loads(printed), strict=True))

    return run


def test_the_text_commands_need_no_more_than_the_text_install(run_in_text_install, tmp_path):
    combiners = ROOT / "tests" / "stored" / "combiners-format-1"
    shutil.copytree(combiners, tmp_path, dirs_exist_ok=True)
    shutil.copytree(combiners.with_name("run-format-1"), tmp_path / "run")
    systems = "ash.ctm birch.ctm cedar.ctm"
    results = run_in_text_install(
        "--help",
        f"combine {systems} --model learned.model -o best.ctm",
        "convert best.ctm reference.txt",
        f"score reference.txt {systems} --normalize english --costs sclite",
        f"fit reference.txt {systems} --method cmc --lm-text reference.txt -o own.model",
        f"select reference.txt {systems} --report selection.html",
        f"fuse {systems} --model learned.model -o fused.json --review check.html",
        "report run",
        "doctor",
    )
    assert {line: output for line, (status, output) in results.items() if status} == {}
    assert "transcribe" in results["--help"][1]


def test_there_the_other_commands_say_how_to_get_the_rest(run_in_text_install, tmp_path):
    (tmp_path / "text.txt").write_text("a one two\n")
    results = run_in_text_install(
        *("run", "run -m seed=1,2", "check", "transcribe run a.wav"),
        *("align run text.txt a.wav -o a.ctm", "export run --stream mfcc -o features"),
        "fuse text.txt --audio a.wav -o b.txt",
    )
    for line, (status, output) in results.items():
        assert status == 1 and "run `scripts/setup`" in output, line


def test_the_text_install_is_a_part_of_the_whole_one(clone):
    call(clone, "setup", "text").check_returncode()
    whole = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    text = noted(clone, "requirements")
    assert text == whole[: len(text)]
    assert "torch" in [Requirement(line).name for line in whole[len(text) :]]
    assert "--no-deps" in noted(clone, "calls")[-1]


def test_run_completes_a_text_install_once(clone):
    for _ in range(2):
        call(clone, "setup", "text").check_returncode()
        assert call(clone, "run", "corpus=an4").stdout == "run corpus=an4\n"
    assert noted(clone, "calls")[2:] == ["install --quiet --editable ."]


def test_extras_are_checked_before_anything_is_installed(clone):
    mistyped = call(clone, "setup", "txt")
    assert mistyped.returncode == 2 and "pretrained" in mistyped.stderr
    call(clone, "setup", "test,sweeps").check_returncode()
    assert noted(clone, "calls") == ["install --quiet --editable .[test,sweeps]"]
