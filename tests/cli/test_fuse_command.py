import json
import random
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import asr_fusion
from asr_fusion.cli import main
from asr_fusion.fusion.words import Combiner
from asr_fusion.scoring import score
from asr_fusion.transcripts import normalize, read_transcripts

STORED = Path(__file__).parents[1] / "stored"
WORDS = ["red", "green", "blue", "house", "garden", "river", "window", "paper", "table", "music"]
CUES = """WEBVTT

00:01.000 --> 00:03.000
<v Ann>It cost $5 million.

00:04.000 --> 00:05.000
<v Bo>Thanks a lot.
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.vtt").write_text(CUES)
    Path("b.txt").write_text("It cost five million dollars. Thanks, Lot.")
    Path("c.json").write_text(json.dumps({"text": "It costs $5 million. Thanks a lot."}))
    return lambda line: CliRunner().invoke(main, line, catch_exceptions=False)


def test_files_of_any_format_give_subtitles_prose_and_a_review_page(run):
    assert run("fuse a.vtt b.txt c.json -o best.vtt --review check.html").exit_code == 0
    (best,) = read_transcripts("best.vtt").values()
    assert best.text == "It cost $5 million. Thanks a lot."
    assert [(it.speaker, it.start) for it in best.words[::4]] == [("Ann", 1), ("Bo", 4)]
    assert "costs" in Path("check.html").read_text("utf-8")

    run("fuse a.vtt b.txt c.json -o best.txt --to plain")
    assert Path("best.txt").read_text().split("\n\n") == [
        "Ann: It cost $5 million.",
        "Bo: Thanks a lot.\n",
    ]
    assert asr_fusion.fuse(["c.json", "a.vtt", "b.txt"])["a"].text == best.text


def test_revs_punctuation_column_is_read(run):
    Path("d.nlp").write_text("token|speaker|ts|endTs|punctuation\nYes|1|0|1|,\nsir|1|1|2|.\n")
    Path("e.ctm").write_text("d A 0 1 yes\nd A 1 1 sir\n")
    assert asr_fusion.fuse(["d.nlp", "e.ctm"])["d"].text == "Yes, sir."


def test_terms_come_from_a_file(run):
    Path("terms.txt").write_text("\ufeff# people\r\n\r\nLot\r\n")
    run("fuse a.vtt b.txt --terms terms.txt -o best.txt")
    assert "Lot." in Path("best.txt").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a.vtt -o best.txt", "two or more"),
        ("-o best.txt", "two or more"),
        ("a.vtt b.txt -o b.txt", "would be lost"),
        ("a.vtt b.txt -o best.txt --review a.vtt", "would be lost"),
        ("a.vtt b.txt -o x.txt --review x.txt", "cannot hold both"),
        ("a.vtt b.txt -o best.doc", "output format"),
        ("a.vtt b.txt -o best.txt --terms none.txt", "none.txt"),
        ("a.vtt b.txt -o best.txt --model a.vtt", "not a combiner"),
        ("a.vtt b.txt -o best.txt --keep each", "--recognizer"),
        ("-o best.txt --recognizer openai/whisper-tiny", "--audio"),
        ("a.vtt b.txt -o best.txt --audio none.wav", "none.wav"),
        ("a.vtt b.txt -o best.txt --language-model ./none", "no folder"),
        ("two.trn other.trn -o best.srt --language-model ./none", "one recording, not 2"),
    ],
)
def test_mistakes_are_named_before_any_work(run, line, message):
    for name in ("two.trn", "other.trn"):
        Path(name).write_text("hello (u1)\nworld (u2)\n")
    result = run(f"fuse {line}")
    assert result.exit_code == 1 and message in result.stderr
    assert not list(Path().glob("best*"))


def test_it_loads_no_torch(run):
    script = "import sys, asr_fusion; asr_fusion.fuse(['a.vtt', 'b.txt'], review='r.html'); "
    script += "print({'torch', 'hydra', 'transformers'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def write_split(folder, seed):
    """Only references can tell that `good` is right where the other two agree against it."""
    rng, lines = random.Random(seed), {name: [] for name in ("ref", "good", "twin", "other")}
    for n in range(40):
        said = rng.choices(WORDS, k=10)
        misheard = [rng.choice(WORDS) if rng.random() < 0.2 else word for word in said]
        slipped = [rng.choice(WORDS) if rng.random() < 0.1 else word for word in misheard]
        for own, words in zip(lines.values(), (said, said, misheard, slipped), strict=True):
            own.append(f"u{n} {' '.join(words)}\n")
    Path(folder).mkdir()
    for name, own in lines.items():
        Path(folder, f"{name}.txt").write_text("".join(own))
    return f"{folder}/good.txt {folder}/twin.txt {folder}/other.txt"


@pytest.mark.parametrize("with_language_model", [False, True])
def test_fit_teaches_fuse_whom_to_trust(run, tiny_language_model, with_language_model):
    def errors(options):
        assert run(f"fuse {new} {options} -o best.txt").exit_code == 0
        best = normalize(read_transcripts("best.txt"), "basic")
        return score(read_transcripts("new/ref.txt"), best).total.errors

    known, new = write_split("known", 0), write_split("new", 1)
    folder = tiny_language_model() if with_language_model else None
    evidence = f"--language-model {folder}" if folder else ""
    assert run(f"fit known/ref.txt {known} {evidence} -o own.model").exit_code == 0
    assert Combiner.load("own.model").language_model == (folder and str(folder))
    assert errors("--model own.model") < 0.25 * errors("")
    assert run(f"combine {new} --model own.model -o vote.txt").exit_code == 0


@pytest.mark.parametrize("name", ["rover", "baycom", "cmc", "learned"])
def test_combiners_of_format_1_serve_fuse(name):
    folder = STORED / "combiners-format-1"
    fused = asr_fusion.fuse(sorted(folder.glob("*.ctm")), model=folder / f"{name}.model")
    expected = read_transcripts(folder / "expected" / f"{name}.ctm")
    assert score(expected, normalize(fused, "basic")).total.wer < 15
