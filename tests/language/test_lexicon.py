import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import Lexicon

EXPECTED = {"A": (("AH",), ("EY",)), "GO": (("G", "OW"),)}


@pytest.mark.parametrize(
    "text",
    [
        "A  AH\nA(2)  EY\nGO  G OW\n",
        ";;; comment\r\nGO\tG OW # verb\r\n\r\nA\tAH\r\nA\tEY\r\nA\tAH\r\n",
        "# my words\n#\nA AH\nA EY\nGO G OW\n",
        "!SIL SIL\n<s> sil\nA AH\nA EY\nGO G OW sil\n",
        "A 1.0 AH\nA 0.5 EY\nGO 1 G OW\n",
        "A 0.99 0.1 1.2 1.0 AH\nA 0.5 0.1 1.2 1.0 EY\nGO 1.0 0.2 1.0 1.0 G OW\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_common_layouts_read_alike(tmp_path, text, encoding):
    (tmp_path / "lexicon").write_bytes(text.encode(encoding))
    lexicon = Lexicon.read(tmp_path / "lexicon")
    assert lexicon == Lexicon(EXPECTED)
    assert lexicon.units == ("AH", "EY", "G", "OW")


@pytest.mark.parametrize("make", [Lexicon.from_words, Lexicon.from_letters])
def test_writing_and_reading_loses_nothing(tmp_path, make):
    lexicon = make(
        ["sil", "c#", "#", "a(2)", "10", "<noise>", "it's", "Éte", "नमस्ते", ";;", "##x", "<sil>"]
    )
    lexicon.write(tmp_path / "lexicon")
    assert Lexicon.read(tmp_path / "lexicon") == lexicon


def test_letters_keep_marks_and_tags_but_not_case_or_punctuation():
    spelled = Lexicon.from_letters(["It's", "<noise>", "कि"]).pronunciations
    assert spelled == {"It's": (("i", "t", "s"),), "<noise>": (("<noise>",),), "कि": (("क", "ि"),)}


@pytest.mark.parametrize(("text", "message"), [("A AH\nGO\n", "line 2: 'GO'"), ("", "holds no")])
def test_a_bad_lexicon_is_explained(tmp_path, text, message):
    (tmp_path / "lexicon").write_text(text)
    with pytest.raises(InputError, match=message):
        Lexicon.read(tmp_path / "lexicon")


def test_the_cmu_dictionary_reads_as_it_comes(tmp_path):
    text = ";;; # CMUdict  --  Major Version: 0.07\n#SIGN  S AY1 N\nDÉJÀ  D EY1\nDÉJÀ(1)  D EY2\n"
    (tmp_path / "lexicon").write_text(text, "latin-1")
    lexicon = Lexicon.read(tmp_path / "lexicon")
    assert lexicon.pronunciations["DÉJÀ"] == (("D", "EY1"), ("D", "EY2"))
    assert lexicon.without_stress() == Lexicon(
        {"#SIGN": (("S", "AY", "N"),), "DÉJÀ": (("D", "EY"),)}
    )


def test_stress_is_told_from_tones_and_places_in_the_word():
    lexicon = Lexicon({"a": (("AH0_S",),), "ma": (("m", "a1"),), "mao": (("m", "ao1"),)})
    assert lexicon.without_stress().units == ("AH_S", "a1", "ao1", "m")
