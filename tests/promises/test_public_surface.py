"""A program written against a release keeps working. Never edit a release's record."""

import importlib
import json
from dataclasses import make_dataclass
from pathlib import Path
from typing import Literal

import click
import pytest

from asr_fusion.base.moved import MOVED
from tests.promises.facts import describe, describe_command, describe_settings
from tests.promises.surface import breaks, python_names, surface

RELEASES = {
    path.stem: json.loads(path.read_text("utf-8"))
    for path in sorted(Path(__file__).with_name("releases").glob("*.json"))
}


@pytest.fixture(scope="module")
def current():
    return surface(also={name for record in RELEASES.values() for name in python_names(record)})


@pytest.mark.parametrize("release", RELEASES)
def test_nothing_that_a_release_made_public_is_gone(release, current):
    broken = list(breaks(RELEASES[release], current))
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_an_old_import_path_gives_the_same_module(old, new):
    module = importlib.import_module(old)
    assert module is importlib.import_module(new)
    assert module.__spec__.name == new


def breaks_between(old, new):
    return list(breaks(dict(old), dict(new)))


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        (lambda a, b=1, *, c=2: 0, []),
        (lambda a=0, b=1, d=3, c=2, **more: 0, []),
        (lambda a, b=1: 0, ["f has lost: c by name", "f has lost: c=2"]),
        (lambda a, b=5, *, c=2: 0, ["f has lost: b=1"]),
        (lambda a, d=3, b=1, *, c=2: 0, ["f has lost: b at 1"]),
        (lambda a, *, b=1, c=2: 0, ["f has lost: b at 1"]),
        (lambda a, /, b=1, *, c=2: 0, ["f has lost: a by name"]),
        (lambda a, b=1, *, c=2, d: 0, ["f now needs d"]),
    ],
)
def test_a_function_may_only_gain_optional_parameters(later, expected):
    released = describe("f", lambda a, b=1, *, c=2: 0)
    assert breaks_between(released, describe("f", later)) == expected


def test_a_class_keeps_its_methods_and_attributes():
    class Released:
        __module__ = "asr_fusion.example"

        def __init__(self):
            self.size = 0

        def save(self, path): ...

    class Later:
        __module__ = "asr_fusion.example"

    found = breaks_between(describe("C", Released), describe("C", Later))
    assert found == ["C has lost: save", "C has lost: size", "C.save is gone"]


def test_a_command_keeps_its_flags_and_choices():
    def command(flags, choices):
        option = click.Option(flags, type=click.Choice(choices))
        return describe_command("c", click.Command("c", params=[option]))

    found = breaks_between(command(["-m", "--mode"], ["a", "b"]), command(["--mode"], ["a", "c"]))
    assert found == ["c has lost: --mode takes b", "c has lost: -m VALUE"]


def test_a_stage_keeps_its_nested_keys():
    def stage(choices):
        inner = make_dataclass("Inner", [("rule", choices, "sum")])
        return describe_settings("s", make_dataclass("Outer", [("vote", inner | None)]), opaque=())

    found = breaks_between(stage(Literal["sum", "max"]), stage(Literal["sum", "min"]))
    assert found == ["s.vote has lost: rule takes max"]
