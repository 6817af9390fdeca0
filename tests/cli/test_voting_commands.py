import gzip
import json
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from asr_fusion.cli import main
from asr_fusion.transcripts import read_transcripts

WORDS = ["the", "cat", "on", "the", "mat"]
FILES = {
    "ref.txt": "u1 the cat sat on the mat\nu2 one two three\n",
    "a.txt": "u1 The cat sat on a mat.\nu2 one two three\n",
    "b.txt": "u2 one to three\nu1 the hat sat on the mat\n",
    "c.ctm": "".join(f"u1 A {n} 0.5 {w} 0.9\n" for n, w in enumerate(WORDS))
    + "u2 A 0 0.5 one 0.9\nu2 A 1 0.5 two 0.4\n",
}
SYSTEMS = "a.txt b.txt c.ctm"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)

    def invoke(line, code=0):
        result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return invoke


def test_combine_mixes_formats_with_and_without_times(run):
    run(f"combine {SYSTEMS} -o out.txt")
    assert Path("out.txt").read_text() == FILES["ref.txt"]
    run(f"combine {SYSTEMS} -o out.ctm --alignment time")
    words = read_transcripts("out.ctm")["u1"].words
    assert [word.text for word in words] == ["the", "cat", "sat", "on", "the", "mat"]
    assert (words[1].start, words[1].confidence) == (1, pytest.approx(2 / 3, abs=1e-3))


def test_weights(run):
    run(f"combine {SYSTEMS} -o out.txt --weight b=3")
    assert read_transcripts("out.txt")["u2"].text == "one to three"


def test_files_that_lack_utterances_vote_for_nothing(run):
    Path("b.txt").write_text("u1 the cat\n")
    Path("c.ctm").write_text("")
    result = run(f"combine {SYSTEMS} -o out.txt")
    assert "b lacks 1 of 2, c lacks 2 of 2" in result.stderr
    assert [it.text for it in read_transcripts("out.txt").values()] == ["the cat", ""]


def test_a_table_of_workers(run):
    rows = [f"u{n},w{n + k},clip {n}" for n in range(4) for k in range(2)]
    Path("crowd.csv").write_text("\n".join(["id,system,text", *rows]))
    assert not run("combine crowd.csv -o out.txt --network votes.csv").stderr
    assert Path("out.txt").read_text() == "".join(f"u{n} clip {n}\n" for n in range(4))
    assert Path("votes.csv").read_text().splitlines()[1] == "u0,0,clip,1.0,w0,clip"


def test_the_network_shows_who_voted_for_what(run):
    run(f"combine {SYSTEMS} -o out.txt --network votes.jsonl")
    last = json.loads(Path("votes.jsonl").read_text().splitlines()[-1])
    assert (last["id"], last["word"], last["votes"]["c"]) == ("u2", "three", None)
    Path("a.txt").write_text("u1 =SUM(A1)\nu2 one\n")
    run("combine a.txt -o out.txt --network votes.csv --normalize none")
    assert Path("votes.csv").read_text().splitlines()[:2] == [
        "id,slot,word,confidence,a",
        "u1,0,'=SUM(A1),1.0,'=SUM(A1)",
    ]


@pytest.mark.parametrize("method", ["rover", "baycom", "cmc", "learned"])
def test_a_fitted_model_remembers_its_normaliser(run, method):
    printed = run(f"fit ref.txt {SYSTEMS} --method {method} -o m --normalize case --json").stdout
    assert json.loads(printed)["cross_validated"]["words"] == 9
    run("combine c.ctm a.txt b.txt --model m -o out.txt")
    assert read_transcripts("out.txt")["u1"].text.startswith("the cat sat on the mat")
    result = run(f"combine {SYSTEMS} --model m -o out.txt --normalize basic", code=1)
    assert "fitted with --normalize case" in result.stderr
    assert "other systems" in run("combine a.txt b.txt --model m -o out.txt").stderr


def test_references_are_kept_out_of_the_language_model(run):
    Path("ref.txt").write_text("u1 the cat sat on the mat all day\nu2 one two three\n")
    Path("lm.txt").write_text("The cat sat on the mat all day.\nA dog sat.\n")
    result = run(f"fit ref.txt {SYSTEMS} --method baycom --lm-text lm.txt -o m")
    assert "left out 1 lines" in result.stderr
    assert "baycom, cross-validated" in result.stdout


def test_select(run):
    record = json.loads(run(f"select ref.txt {SYSTEMS} --json --report page.html").stdout)
    assert record["systems"] == ["a", "b", "c"]
    assert record["selected_wer"] == 0
    assert [record["lbwer"][n][n] * 9 for n in range(3)] == pytest.approx([100, 200, 200])
    assert "LBWER" in Path("page.html").read_text(encoding="utf-8")
    assert "Selected: a " in run(f"select ref.txt {SYSTEMS} --size 2").stdout


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"combine {SYSTEMS} -o a.txt", "also an input"),
        (f"combine {SYSTEMS} -o out.docx", "output format"),
        (f"combine {SYSTEMS} -o out.txt --network votes.xml", ".jsonl"),
        (f"combine {SYSTEMS} -o out.txt --weight d=2", "unknown system 'd'"),
        (f"combine {SYSTEMS} -o out.txt --model absent", "absent"),
        (f"combine {SYSTEMS} -o out.txt --model ref.txt", "not a combiner"),
        (f"fit ref.txt {SYSTEMS} -o ref.txt", "also an input"),
        ("fit ref.txt a.txt -o m", "two systems"),
        (f"select ref.txt {SYSTEMS} --size 5", "from 2 to the 3"),
    ],
)
def test_mistakes_get_one_line_and_write_nothing(run, line, message):
    assert message in run(line, code=1).stderr
    assert {path.name: path.read_text() for path in Path().iterdir()} == FILES


def test_combining_loads_no_training_library(run):
    code = (
        "import sys; from asr_fusion.cli import main\n"
        "main(['combine', 'a.txt', 'b.txt', '-o', 'out.txt'], standalone_mode=False)\n"
        "print({'torch', 'lightgbm', 'matplotlib'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_packed_table_is_still_a_crowd(run):
    rows = [f"u{n},w{n + k},clip" for n in range(4) for k in range(2)]
    Path("crowd.csv.gz").write_bytes(gzip.compress("\n".join(["id,system,text", *rows]).encode()))
    run("combine crowd.csv.gz -o out.txt")
    assert Path("out.txt").read_text() == "".join(f"u{n} clip\n" for n in range(4))


def test_a_table_of_one_system_makes_no_crowd(run):
    Path("b.csv").write_text("id,text\nu1,the cat\n")
    Path("c.ctm").write_text("u1 A 0 1 the\n")
    assert "b lacks 1 of 2" in run("select ref.txt a.txt b.csv c.ctm").stderr


def test_combine_matches_ids_in_any_case(run):
    Path("b.txt").write_text(FILES["b.txt"].upper())
    assert not run(f"combine {SYSTEMS} -o out.txt").stderr
    assert Path("out.txt").read_text() == FILES["ref.txt"]


def test_combine_joins_segments_to_meet_whole_recordings(run):
    Path("b.stm").write_text("u1 A x 3 6 on the mat\nu1 A x 0 3 the hat sat\nu2 A y 0 3 three\n")
    assert not run("combine a.txt b.stm c.ctm -o out.txt").stderr
    assert Path("out.txt").read_text() == FILES["ref.txt"]


def test_text_with_no_ids_beside_json(run):
    Path("said.txt").write_text("The cat sat\n")
    Path("heard.json").write_text('{"text": "the cat sat"}')
    for line in ("score said.txt heard.json", "combine said.txt heard.json -o out.txt"):
        assert "--format plain" in run(line).stderr
    printed = run("score said.txt heard.json --format plain --json").stdout
    counts = json.loads(printed)["systems"]["heard"]
    assert (counts["errors"], counts["words"]) == (0, 3)


def test_folders_in_and_out(run):
    texts = {"yes.txt": "yes please\n", "other.txt": "no thanks\n"}
    Path("one").mkdir()
    for name, text in texts.items():
        Path("one", name).write_text(text)
    run("convert one two/")
    run("combine one two -o best/")
    for line in ("combine one two -o one/yes.txt", "convert one/yes.txt one"):
        assert "also an input" in run(line, code=1).stderr
    for folder in ("one", "best"):
        assert {path.name: path.read_text() for path in Path(folder).iterdir()} == texts


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_a_file_name_that_is_not_utf8(run):
    Path("a.txt").rename("caf\udce9.txt")
    run("combine caf\udce9.txt b.txt -o out.txt --network votes.csv")
    assert Path("votes.csv").read_text().startswith("id,slot,word,confidence,b,caf\\xe9\n")


def test_no_word_is_written_as_a_comment(run):
    Path("a.txt").write_text("u1 ;;x y\n")
    assert "comment" in run("convert a.txt out.trn --normalize none", code=1).stderr


def test_warnings_for_what_has_no_effect(run):
    assert "not read" in run(f"fit ref.txt {SYSTEMS} --method rover --lm-text a.txt -o m").stderr
    Path("c.ctm").write_text("")
    assert "no utterances" in run("combine c.ctm -o out.txt").stderr
