import json
from dataclasses import replace

import pytest
from click.testing import CliRunner

from asr_fusion.cli import main
from asr_fusion.fusion.words import Combiner
from asr_fusion.scoring import score
from asr_fusion.transcripts import Transcript, Word


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command, **texts):
        for name, text in texts.items():
            (tmp_path / f"{name}.txt").write_text(f"u1 {text}\n", "utf-8")
        result = CliRunner().invoke(main, command.split())
        assert result.exit_code == 0, result.output
        return result

    return run


@pytest.mark.parametrize(
    ("reference", "hypothesis", "flag", "expected"),
    [
        ("雨 が 降る", "雨が来る。", "", ("character", 1, 4)),
        ("雨 が 降る", "雨 が 来る", "--by-word", ("word", 1, 3)),
        ("打开 wifi", "打开WiFi", "", ("mixed", 0, 3)),
        ("thank you", "thank 谢谢你", "", ("word", 1, 2)),
    ],
)
def test_the_references_settle_the_unit(run, reference, hypothesis, flag, expected):
    record = json.loads(run(f"score r.txt h.txt --json {flag}", r=reference, h=hypothesis).stdout)
    counts = record["systems"]["h"]
    assert (record["unit"], counts["errors"], counts["words"]) == expected


def test_tables_name_the_unit(run):
    assert "CER %" in run("score r.txt h.txt", r="下雨了", h="下雪了", g="下雨").stdout
    assert "by character" in run("select r.txt h.txt g.txt").stdout


def test_punctuation_is_scored_on_request(run):
    command = "score r.txt h.txt --show punctuation"
    assert "66.7" in run(command, r="Yes, please.", h="Yes please.").stdout
    system = json.loads(run(f"{command} --json").stdout)["systems"]["h"]
    assert (system["punctuation"]["comma"]["f1"], system["capitals"]["f1"]) == (0, 100)
    assert "no punctuation" in run(command, r="yes please").stderr


def test_a_loop_is_reported_and_still_scored(run):
    result = run("score r.txt h.txt --json", r="come in", h="come in " + "bye " * 9)
    assert "loop" in result.stderr and json.loads(result.stdout)["systems"]["h"]["errors"] == 9


def test_two_systems_get_a_notice_unless_one_is_trusted_more(run):
    command = "combine a.txt b.txt -o out.txt"
    assert "two systems" in run(command, a="come in", b="come on", c="come in").stderr
    assert run(f"{command} --weight a=2").stderr == run(f"{command} c.txt").stderr == ""


def test_speakers_of_words_are_scored_apart():
    words = [Word(text, speaker=name) for text, name in [("a", "Ann"), ("b", "Ann"), ("c", "2")]]
    result = score({"u": Transcript("u", tuple(words))}, {"u": Transcript.from_text("u", "x a b")})
    assert {name: (it.errors, it.words) for name, it in result.speakers.items()} == {
        "Ann": (1, 2),
        "u-2": (1, 1),
    }


@pytest.mark.parametrize("method", ["rover", "cmc"])
def test_a_fitted_model_votes_by_character(run, tmp_path, method):
    said = "明天早上我们去公园散步"
    lines = {"r": said, "a": said.replace("早", "找"), "b": said.replace("园", "圆")}
    lines["c"] = " ".join(said.replace("步", "布"))
    for name, text in lines.items():
        (tmp_path / f"{name}.txt").write_text("".join(f"u{n} {text}\n" for n in range(8)), "utf-8")
    record = json.loads(run(f"fit r.txt a.txt b.txt c.txt --method {method} -o m --json").stdout)
    assert (record["cross_validated"]["errors"], record["majority"]["words"]) == (0, 8 * len(said))
    assert not run("combine a.txt b.txt c.txt --model m -o o.txt").stderr
    assert (tmp_path / "o.txt").read_text("utf-8").startswith(f"u0 {said}\n")

    replace(Combiner.load("m"), by_character=False).save("spaced")
    assert "as spaced" in run("combine a.txt b.txt c.txt --model spaced -o o.txt").stderr


def test_a_warning_is_printed_once(run):
    result = run("score r.txt h.txt --normalize english", r="дождь идёт", h="дождь идёт")
    assert result.stderr.count("Warning") == 1
