import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts import Word, read_transcripts, read_with_references

N_BEST = "a-2 row the goat\na-1 row the boat\nb-7-1 tie it up\nb-7-2 tie it on\n"


def test_icefall_gives_references_and_timed_hypotheses(saved):
    lines = ["ref=['GO', \"DON'T\"]", "hyp=['SO']", "timestamp_hyp=[(0.500, 0.900)]"]
    path = saved(
        "recogs.txt", "".join(f"a:\t{line}\n" for line in lines) + "b:\tref=[]\nb:\thyp=[]"
    )
    references, systems = read_with_references(path, [path])
    assert [item.text for item in references.values()] == ["GO DON'T", ""]
    assert [item.words for item in systems["recogs"].values()] == [(Word("SO", 0.5, 0.9),), ()]


@pytest.mark.parametrize("ending", ["", "a:\thyp=['GO", "a:\thy"])
def test_cut_icefall_is_refused(saved, ending):
    with pytest.raises(InputError, match=r"line \d"):
        read_transcripts(saved("recogs.txt", f"a:\tref=['GO']\n{ending}"))


def test_an_n_best_list_is_reported_and_its_best_can_be_read(saved, caplog):
    path, reference = saved("n.txt", N_BEST), saved("r.txt", "a row\nb-7 tie\n")
    assert len(read_transcripts(path)) == 4 and "--format nbest" in caplog.text
    _, systems = read_with_references(reference, [path], format="nbest")
    assert [item.text for item in systems["n"].values()] == ["row the boat", "tie it up"]


def test_any_space_ends_an_id(saved):
    assert read_transcripts(saved("a.txt", "u1\u00a0go 5\u00a0km"))["u1"].tokens == [
        "go",
        "5\u00a0km",
    ]


def test_a_bare_label_among_models_is_a_word(saved, caplog):
    mlf = '#!MLF!#\n"*/u.rec"\n0 10 s -1 SO\n10 20 ow -2\nON\n.\n'
    assert read_transcripts(saved("a.mlf", mlf))["u"].text == "SO ON"
    assert "line 5" in caplog.text


@pytest.mark.parametrize("name", ["u.txt", "u.out"])
@pytest.mark.parametrize(
    "content",
    [
        "u A 0.0 0.5 go\nu A 0.5 0.5 on\n",
        "u A ida 0.0 1.0 go on\n",
        "go on (ida_1)\n",
        '#!MLF!#\n"*/u.lab"\ngo\non\n.\n',
        "token|speaker|ts\ngo|1|0\non|1|1\n",
        "1\n00:00:01,000 --> 00:00:02,000\ngo on\n",
        '{"text": "go on"}',
        "id\ttext\nu\tgo on\n",
    ],
)
def test_content_tells_the_format(saved, name, content):
    assert [item.text for item in read_transcripts(saved(name, content)).values()] == ["go on"]


def test_a_signature_outweighs_the_extension(recording):
    assert recording("WEBVTT\n\n00:01.000 --> 00:02.000\ngo\n", "talk.json").text == "go"
