"""The text commands use nothing that Windows lacks. This is checked on Linux."""

import ast
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest

from asr_fusion.report import comparison
from asr_fusion.transcripts import read_transcripts
from tests.platforms import pretend_windows

ROOT = Path(__file__).parents[2]
TEXT_PACKAGES = "base transcripts scoring audio language corpus fusion/words report fusing cli"
SYSTEMS = "ash.ctm birch.ctm cedar.ctm"
AWKWARD = {"aux": "straße", "Nul.1": "你好", "a:b?": "what"}


def unix_only(source):
    missing = {
        module.__name__: names.split() for module, names in pretend_windows.ATTRIBUTES.items()
    }
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Import(names=names):
                yield from (it.name for it in names if it.name in pretend_windows.MODULES)
            case ast.ImportFrom(module=module) if module in pretend_windows.MODULES:
                yield module
            case ast.ImportFrom(module=module, names=names):
                yield from (it.name for it in names if it.name in missing.get(module, ()))
            case ast.Attribute(value=ast.Name(id=id), attr=name) if name in missing.get(id, ()):
                yield name
            case ast.Call(func=ast.Attribute(attr="read_text"), args=[], keywords=[]):
                yield "the locale's encoding"
            case ast.Constant(value="fork" | "forkserver" as method):
                yield method


def test_no_line_of_the_text_packages_needs_unix():
    sample = "import fcntl\nfrom os import fork\nsignal.SIGKILL\npath.read_text()"
    assert len(list(unix_only(sample))) == 4
    files = [p for name in TEXT_PACKAGES.split() for p in ROOT.glob(f"asr_fusion/{name}/**/*.py")]
    assert files and [(p, it) for p in files for it in unix_only(p.read_bytes())] == []


@pytest.mark.skipif(sys.platform != "linux", reason="finds the open files through /proc")
def test_the_text_commands_run_under_the_rules_of_windows(tmp_path):
    shutil.copytree(ROOT / "tests/stored/combiners-format-1", tmp_path, dirs_exist_ok=True)
    shutil.copytree(ROOT / "tests/stored/run-format-1", tmp_path / "run")
    lines = "id,text\r\n" + "".join(f"{id},{text}\r\n" for id, text in AWKWARD.items())
    (tmp_path / "awkward.csv").write_bytes(lines.encode())
    (tmp_path / "cases.csv").write_bytes(b"id,text\na,one\nA,two\n")
    commands = [
        "convert cases.csv cases/",
        "convert awkward.csv awkward/",
        *[f"combine {SYSTEMS} -o best.ctm"] * 2,
        "convert best.ctm reference.txt",
        f"score reference.txt {SYSTEMS} --normalize english",
        f"fit reference.txt {SYSTEMS} --method cmc --lm-text reference.txt -o cmc.model",
        f"select reference.txt {SYSTEMS} --json",
        f"fuse {SYSTEMS} --model learned.model -o fused.json --review check.html",
        "report run",
        "cache --prune 1",
    ]
    printed = subprocess.check_output(
        [sys.executable, "-X", "warn_default_encoding", pretend_windows.__file__, *commands],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT), "ASR_FUSION_CACHE": str(tmp_path / "cache")},
    )
    (status, refusal), *others = json.loads(printed)
    assert status == 1 and "would be one file" in refusal and not (tmp_path / "cases").exists()
    assert [output for status, output in others if status] == []
    assert {id: it.text for id, it in read_transcripts(tmp_path / "awkward").items()} == AWKWARD


def test_runs_on_two_drives_are_compared(monkeypatch):
    monkeypatch.setattr(comparison, "Path", PureWindowsPath)
    names = ["C:/runs/a", "D:/runs/a"]
    runs = [SimpleNamespace(folder=SimpleNamespace(absolute=name.__str__)) for name in names]
    assert comparison.RunSet(runs).names == names
