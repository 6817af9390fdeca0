"""`score` and `convert` on input as it really comes."""

import csv
import json
import math
import os
import random
import subprocess
import sys
import unicodedata
from pathlib import Path

import pytest
from click.testing import CliRunner

from asr_fusion.cli import main
from asr_fusion.transcripts import Word, read_transcripts

REFERENCE = "u1 the café is open\nu2 see you\n"
CTM = "u1 A 0 1 the\nu1 A 1 1 café\nu1 A 2 1 was\nu1 A 3 1 open\nu2 A 0 1 see\n"
CLEAN = {"errors": 2, "words": 6, "substitutions": 1, "deletions": 1, "insertions": 0}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, content):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def run(*arguments):
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def scored(reference, hypothesis, *options, name="hyp.ctm"):
    result = run("score", write("ref.txt", reference), write(name, hypothesis), "--json", *options)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)["systems"]["hyp"]


def is_clean(counts):
    return CLEAN.items() <= counts.items()


def test_json_has_the_public_keys():
    counts = scored(REFERENCE, CTM, "--show", "cer")
    assert is_clean(counts) and counts["wer"] == pytest.approx(100 / 3)
    assert (counts["character_errors"], counts["characters"]) == (5, 19)


@pytest.mark.parametrize(("ctm", "missing", "deleted"), [("u2 A 0 1 see\n", 1, 5), ("", 2, 6)])
def test_a_missing_utterance_is_deleted_with_one_warning(ctm, missing, deleted):
    result = run("score", write("ref.txt", REFERENCE), write("hyp.ctm", ctm), "--json")
    assert json.loads(result.stdout)["systems"]["hyp"]["deletions"] == deleted
    assert result.stderr.count("\n") == 1 and f"hyp lacks {missing}" in result.stderr


def test_a_worker_can_be_scored_on_their_own_utterances():
    assert scored(REFERENCE, "u2 A 0 1 see\n", "--skip-missing")["wer"] == 50


@pytest.mark.parametrize(
    ("name", "content", "place"),
    [
        ("hyp.txt", "u1 a\nu3 b\n", "'u3'"),
        ("hyp.txt", "u1 a\nu1 b\n", "line 2"),
        ("hyp.ctm", CTM + "u2 A 1", "line 6"),
    ],
)
def test_an_unknown_id_a_repeated_id_or_a_cut_line_gives_no_wer(name, content, place):
    result = run("score", write("ref.txt", REFERENCE), write("good.ctm", CTM), write(name, content))
    assert (result.exit_code, result.stdout) == (1, "")
    assert name in result.stderr and place in result.stderr


def test_the_order_of_lines_does_not_matter():
    expected = scored(REFERENCE, CTM)
    for seed in range(5):
        lines = [text.splitlines(keepends=True) for text in (REFERENCE, CTM)]
        shuffled = ["".join(random.Random(seed).sample(part, len(part))) for part in lines]
        assert scored(*shuffled) == expected


def test_an_empty_reference_still_counts_insertions():
    counts = scored("u1\nu2 a b\n", "u1 x\nu2 a b\n", name="hyp.txt")
    assert (counts["insertions"], counts["words"], counts["wer"]) == (1, 2, 50)


@pytest.mark.parametrize(("costs", "split"), [("unit", [5, 0, 0]), ("sclite", [0, 3, 3])])
def test_every_view_shows_the_same_split(costs, split):
    files = write("ref.csv", "id,speaker,text\nu,ann,a b c x y\n"), write("h.txt", "u x y d e f\n")
    views = [f"--show={view}" for view in ("speakers", "utterances", "confusions", "alignments")]
    arguments = ["score", *files, "--costs", costs, *views]
    system = json.loads(run(*arguments, "--json").stdout)["systems"]["h"]
    for counts in (system, system["speakers"]["ann"], system["utterances"]["u"]):
        assert [counts[key] for key in ("substitutions", "deletions", "insertions")] == split
    assert sum(item["count"] for item in system["confusions"]) == sum(split)
    lines = [line.split() for line in run(*arguments).stdout.splitlines()]
    assert [lines[3].count(mark) for mark in "SDI"] == split
    rows = [line for line in lines if line[:1] in (["u"], ["ann"], ["h"])]
    assert [list(map(int, row[4:7])) for row in rows] == [split] * 3


def test_braces_are_text_unless_alternations_are_asked_for():
    texts = "u {breath} { a / b / @ } {c/d} and/or\n", "u breath d and/or\n"
    assert scored(*texts, "--normalize", "none", name="hyp.txt")["words"] == 10
    counts = scored(*texts, "--alternations", "--normalize", "none", name="hyp.txt")
    assert (counts["errors"], counts["words"]) == (0, 3)


@pytest.mark.parametrize(
    "save",
    [
        *(lambda text, codec=c: text.encode(codec) for c in ("utf-8-sig", "utf-16", "utf-16-be")),
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace(" ", "\t"),
        lambda text: text.replace("\n", " \n\n"),
        lambda text: ";; a comment of five words\n" + text,
    ],
)
def test_how_a_file_was_saved_does_not_matter(save):
    assert is_clean(scored(save(REFERENCE), save(CTM)))


def test_an_ascii_locale_changes_nothing_and_torch_stays_unloaded():
    script = "import sys; from asr_fusion.cli import main; main(standalone_mode=False); "
    script += "assert not {'torch', 'numba', 'matplotlib'} & set(sys.modules)"
    files = write("ref.txt", REFERENCE), write("hyp.ctm", CTM)
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-c", script, "score", *files, "--show", "alignments"]
    output = subprocess.check_output(command, env=os.environ | ascii_only).decode()
    assert "café" in output and "33.33" in output


def test_a_code_page_must_be_named():
    legacy = CTM.encode("cp1252")
    result = run("score", write("ref.txt", REFERENCE), write("hyp.ctm", legacy))
    assert result.exit_code == 1 and "hyp.ctm, line 2" in result.stderr
    assert "--encoding" in result.stderr
    assert is_clean(scored(REFERENCE, legacy, "--encoding", "cp1252"))


@pytest.mark.parametrize("normalizer", ["none", "case", "basic", "english"])
def test_decomposed_accents_equal_composed_ones(normalizer):
    assert is_clean(scored(REFERENCE, unicodedata.normalize("NFD", CTM), "--normalize", normalizer))


def test_indic_marks_tell_words_apart():
    counts = scored("u किताब दिन\n", "u किताब दान\n", name="hyp.txt")
    assert (counts["substitutions"], counts["words"]) == (1, 2)


def test_a_no_break_space_does_not_shift_columns():
    ctm = "u A 0 1 10\u00a0000 0.5\n"
    assert read_transcripts(write("a.ctm", ctm))["u"].words == (Word("10\u00a0000", 0, 1, 0.5),)
    assert scored("u 10\u00a0000\n", ctm, "--normalize", "none")["errors"] == 0


@pytest.mark.parametrize("target", ["b.ctm", "b.jsonl", "b.nlp", "b.srt"])
def test_missing_and_backward_times_keep_the_word_order(target):
    words = [{"word": "a", "start": 5, "end": 6, "score": 0.5}, {"word": "b"}]
    words += [{"word": "c", "start": 1, "end": 2, "score": None}]
    run("convert", write("a.json", json.dumps({"segments": [{"words": words}]})), target)
    (transcript,) = read_transcripts(target).values()
    assert transcript.text == "a b c"
    assert [word.confidence for word in transcript.words[1:]] == [None, None]


def with_confidences(*values):
    return write("a.ctm", "".join(f"u A {n} 1 w {value}\n" for n, value in enumerate(values)))


@pytest.mark.parametrize("values", [(100, 50), (0, math.log(0.5)), (1.002, 0.5), ("1", "0,5")])
def test_confidences_are_converted_where_certain(values):
    words = read_transcripts(with_confidences(*values))["u"].words
    assert [word.confidence for word in words] == pytest.approx([1, 0.5])


@pytest.mark.parametrize("values", [(0.5, -1), (50, 250), (0.5, 7, 0.9)])
def test_other_confidences_are_an_error(values):
    result = run("convert", with_confidences(*values), "b.ctm")
    assert result.exit_code == 1 and "line 2: the confidence" in result.stderr


def test_a_spreadsheets_table_of_systems():
    table = 'Results, final\n\nID;System;Text\nu;NA;null\n;;\nv;NA;nan\nu;b;"null; no"\nv;b;NA\n'
    result = run("score", write("ref.txt", "u null\nv nan\n"), write("t.csv", table), "--json")
    summary = json.loads(result.stdout)
    assert {name: s["errors"] for name, s in summary["systems"].items()} == {"NA": 0, "b": 2}


def test_each_system_is_tested_against_the_best():
    lines = {"ref.txt": "u{} a b\n", "good.txt": "u{} a b\n", "bad.txt": "u{} a\n"}
    files = [write(name, "".join(map(line.format, range(12)))) for name, line in lines.items()]
    summary = json.loads(run("score", *files, "--json").stdout)
    test = summary["systems"]["bad"]["against_best"]
    assert (summary["best"], test["difference"]) == ("good", 50) and test["p_value"] < 0.01


def test_formulas_and_markup_stay_text():
    text = "=SUM(A1) <script> [red] :smile:"
    run("convert", write("a.txt", f"u {text}\n"), "b.csv", "--normalize", "none")
    assert list(csv.reader(Path("b.csv").read_text().splitlines()))[1] == ["u", "a", f"'{text}"]
    result = run("score", "a.txt", "b.csv", "--normalize", "none", "--show", "alignments")
    assert f"HYP  {text}" in result.stdout


def test_ids_cannot_leave_the_output_folder(tmp_path):
    ids = ["../x", "..", "a/b", "c\\d", "e%2F"]
    source = write("a.txt", "".join(f"{id} word\n" for id in ids))
    run("convert", source, "out/subtitles", "--to", "srt")
    written = [path for path in tmp_path.rglob("*") if path.is_file() and path.name != source]
    assert {path.parent for path in written} == {tmp_path / "out" / "subtitles"}
    assert read_transcripts("out/subtitles").keys() == set(ids)


def test_convert_says_what_it_drops_and_spares_its_input():
    assert "--normalize none" in run("convert", write("a.txt", "u Yes!\n"), "b.trn").stderr
    assert Path("b.trn").read_text() == "yes (u)\n"
    assert run("convert", "a.txt", "a.txt").exit_code == 1
    assert Path("a.txt").read_text() == "u Yes!\n"
