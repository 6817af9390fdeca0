"""Runs the folders of `cases`, beside the real data: files as today's tools write them.

A folder's `case.json` holds the arguments to `run`, and what to `expect` of the result.
"""

import json
import os
import shutil
import unicodedata
from pathlib import Path

import pytest
from click.testing import CliRunner

from asr_fusion.cli import main

DATA = os.environ.get("ASR_FUSION_DATA")
CASES = sorted(Path(DATA).resolve().parent.glob("cases/*/case.json")) if DATA else []


def ctm_rows(path):
    rows = [line.split() for line in Path(path).read_text("utf-8").splitlines()]
    return sorted(rows, key=lambda row: float(row[2]))


def written_texts(path):
    """The text under each id of a CTM or Kaldi file, read without the readers under test."""
    if not path.endswith(".ctm"):
        rows = map(str.split, Path(path).read_text("utf-8").splitlines())
        return {row[0]: " ".join(row[1:]) for row in rows}
    rows, words = ctm_rows(path), {}
    for recording, channel, _, _, word, *_ in rows:
        if any(row[0] == recording and row[1] != channel for row in rows):
            recording += "-" + {"1": "A", "2": "B"}.get(channel, channel)
        words.setdefault(recording, []).append(word)
    return {id: " ".join(own) for id, own in words.items()}


def words_of(text):
    kept = (c for c in text.lower() if c == "'" or unicodedata.category(c)[0] != "P")
    return "".join(kept).split()


COMPARED = {"words": words_of, "characters": lambda text: "".join(words_of(text)), "text": str}
MEASURED = {"starts": (2, 0.05), "confidences": (5, 0.01)}


def check_texts(expected, form):
    found = written_texts(expected["file"])
    if "*" in expected["is"] and len(found) == 1:
        found = {"*": found.popitem()[1]}
    assert {id: form(text) for id, text in found.items()} == {
        id: form(text) for id, text in expected["is"].items()
    }


def check_numbers(expected, column, tolerance):
    rows = ctm_rows(expected["file"])
    for word, number in expected["is"].items():
        row = next(row for row in rows if words_of(row[4]) == words_of(word))
        assert float(row[column]) == pytest.approx(number, abs=tolerance), word


def check_counts(expected, stdout):
    systems = json.loads(stdout)["systems"]
    found = {name: [own["errors"], own["words"]] for name, own in systems.items()}
    if isinstance(expected, list):
        assert next(iter(found.values())) == expected
    else:
        assert {name: found.get(name) for name in expected} == expected


@pytest.mark.skipif(not CASES, reason="needs the folder 'cases' beside ASR_FUSION_DATA")
@pytest.mark.parametrize("file", CASES, ids=lambda file: file.parent.name)
def test_case(file, tmp_path, monkeypatch):
    case = json.loads(file.read_text("utf-8"))
    monkeypatch.chdir(shutil.copytree(file.parent, tmp_path / "case"))
    result = CliRunner().invoke(main, case["run"], catch_exceptions=False)
    refused, warned = result.exit_code != 0, "Warning" in result.stderr
    for key, expected in case["expect"].items():
        if key == "warns_or_refuses":
            assert warned or refused
            continue
        assert refused == (key == "refuses"), result.stderr
        if key == "refuses":
            assert expected in result.stderr
        elif key == "warns":
            assert warned
        elif key == "counts":
            check_counts(expected, result.stdout)
        elif key in MEASURED:
            check_numbers(expected, *MEASURED[key])
        else:
            check_texts(expected, COMPARED[key])
