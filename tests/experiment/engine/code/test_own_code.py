"""Keys follow a user's code: in files, in a notebook, and when it is edited after import."""

import importlib
import json
import sys
from types import ModuleType

import pytest

from asr_fusion.experiment.engine.code.keys import CodeKeys
from asr_fusion.experiment.engine.stage import STAGE_CLASSES

STAGES = '''
import re
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import torch
from pydantic import create_model
from torch import tanh as squash

import lab.filters
from asr_fusion.experiment import Stream, register
from lab import table
from lab.starred import *

GAIN = 2.0
UNUSED = 10
LIMITS = {"low": 11}
LIMITS["high"] = 12
WINDOW = np.full(3, 13) * torch.tensor([14.0]).item()
NAMES = {"a", "b", re.compile("c15")}
shifted = partial(lambda x, by: x + by, by=16)


@cache
def helper(x, step=17):
    """Its words."""
    try:
        return squash(x) * GAIN + step if x else shifted(x)  # a remark
    except ValueError:
        return [LIMITS[name] + 18 for name in NAMES], WINDOW


@dataclass
class Shape:
    width: int = 19


class Mixin:
    def inherited(self):
        return 20


class Base(Mixin, Stream):
    shape: Shape = Shape()

    @torch.no_grad()
    def compute(self, data):
        from lab.late import late

        return helper(late(self.inherited())), lab.filters.used(), table.OPS["op"](), starred()


def make(factor):
    made = create_model("Made", __base__=Base, size=(int, 21))
    made.scaled = lambda self: factor * 22
    return made


Mine = register("mine")(make(23))


@register("other")
class Other(Stream):
    def compute(self, data):
        return UNUSED + 24
'''
FILES = {
    "stages": STAGES,
    "__init__": "from . import operations",
    "filters": "def used():\n    return 30\ndef spare():\n    return 31",
    "late": "from .deep.inner import DEPTH\ndef late(x):\n    return x + DEPTH + 32",
    "deep/inner": "DEPTH = 33",
    "starred": "def starred():\n    return 34",
    "table": "OPS = {}\ndef enter(function):\n    OPS[function.__name__] = function",
    "operations": "from lab.table import enter\n@enter\ndef op():\n    return 35",
}
SEEN = [(str(n), "99") for n in (*range(11, 24), 30, *range(32, 36))]
SEEN += [("2.0", "2.5"), ("tanh as", "sigmoid as"), ("ValueError", "KeyError")]
UNSEEN = [(str(n), "99") for n in (10, 24, 31)]
UNSEEN += [("a remark", "another"), ('"""Its words."""', ""), ("(x) * GAIN", "(\nx,\n)*(GAIN)")]


@pytest.fixture
def write_lab(tmp_path, monkeypatch):
    """Writes the package `lab` with one text replaced. The next import reads it afresh."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in [name for name in sys.modules if name.partition(".")[0] == "lab"]:
            del sys.modules[name]

    def write(old="", new="", folder="work", keep_imported=False):
        for name, text in FILES.items():
            path = tmp_path / folder / "lab" / f"{name}.py"
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text.replace(old, new))
        monkeypatch.syspath_prepend(tmp_path / folder)
        if not keep_imported:
            forget()

    yield write
    forget()
    for kind in ("mine", "other", "louder"):
        STAGE_CLASSES["streams"].pop(kind, None)


def key_from_file():
    return CodeKeys().of(importlib.import_module("lab.stages").Mine)


@pytest.fixture(params=["file", "notebook"])
def key_after(request, write_lab, monkeypatch):
    def key(old="", new=""):
        write_lab(old, new)
        if request.param == "file":
            return key_from_file()
        notebook = ModuleType("__main__")
        monkeypatch.setitem(sys.modules, "__main__", notebook)
        exec(STAGES.replace(old, new), vars(notebook))
        return CodeKeys().of(notebook.Mine)

    return key


def test_a_key_changes_with_the_code_that_is_used_and_no_other(key_after):
    before = key_after()
    assert [edit for edit in SEEN if key_after(*edit) == before] == []
    assert [edit for edit in UNSEEN if key_after(*edit) != before] == []


def test_neither_the_folder_nor_a_late_import_changes_a_key(write_lab):
    write_lab()
    before = key_from_file()
    assert "lab.late" not in sys.modules
    write_lab(folder="elsewhere")
    importlib.import_module("lab.late")
    assert key_from_file() == before


def test_an_installed_plugin_is_followed_too(write_lab):
    write_lab(folder="site-packages")
    before = key_from_file()
    write_lab("33", "99", folder="site-packages")
    assert key_from_file() != before


def test_a_base_class_from_a_table_is_followed(write_lab, tmp_path):
    def key(*edit):
        write_lab(*edit)
        (tmp_path / "work" / "lab" / "heir.py").write_text(
            "from asr_fusion.experiment.engine.stage import STAGE_CLASSES\n"
            "class Heir(STAGE_CLASSES['streams']['other']): pass"
        )
        importlib.import_module("lab.stages")
        return CodeKeys().of(importlib.import_module("lab.heir").Heir)

    assert key() == key("31", "99") != key("24", "99")


def test_old_code_that_still_runs_never_gets_the_key_of_the_edited_file(write_lab):
    write_lab("34", "99")
    edited = key_from_file()
    write_lab()
    key_from_file()
    write_lab("34", "99", keep_imported=True)
    assert key_from_file() != edited
    importlib.reload(sys.modules["lab.starred"])
    assert key_from_file() != edited
    importlib.reload(sys.modules["lab.stages"])
    assert key_from_file() == edited


def test_a_file_that_does_not_parse_yet_has_a_key_of_its_own(write_lab):
    write_lab()
    before = key_from_file()
    write_lab("DEPTH = 33", "DEPTH = (")
    assert key_from_file() != before


PLUGIN = """
from asr_fusion.experiment import Stream, register

@register("louder")
class Louder(Stream):
    of: Stream

    def compute(self, data):
        return self.of.features(data).map(lambda batch: batch.values * 2)  # twice
"""


def test_a_run_builds_again_what_follows_an_edited_plugin(run_recipe, small, write_lab, tmp_path):
    def built(text):
        write_lab()
        (tmp_path / "work" / "lab" / "louder.py").write_text(text)
        louder = "+streams.louder={type:louder,of:plp}", "systems.plp.stream=louder"
        folder = run_recipe(*small, "plugins=[lab.louder]", *louder)
        return set(json.loads((folder / "run.json").read_text())["seconds"])

    built(PLUGIN)
    assert not built(PLUGIN.replace("twice", "double"))
    again = built(PLUGIN.replace("* 2", "* 3"))
    assert {"raw features of stream louder on train", "fit system plp"} <= again
    assert not any("mfcc" in entry or "stream plp" in entry for entry in again)
