import random

import pytest
from whisper_normalizer.english import EnglishTextNormalizer

from asr_fusion.base.errors import InputError
from asr_fusion.scoring import score
from asr_fusion.transcripts import Transcript, Word, normalize, read_with_references


def rewritten(text, name, **settings):
    return normalize({"u": Transcript.from_text("u", text)}, name, **settings)["u"].text


def timed(text, name):
    """Word n lasts from n to n + 1, and has the confidence n / 100."""
    words = tuple(Word(token, n, n + 1, n / 100) for n, token in enumerate(text.split()))
    return normalize({"u": Transcript("u", words)}, name)["u"].words


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("none", "Hello, <unk> Cafe\u0301", "Hello, <unk> Café"),
        ("case", "Hello, <UNK> İzmir", "hello, <unk> izmir"),
        ("basic", "It's <inaudible> well-known: $5.50!", "it's well known 5 50"),
        ("basic", "a [door slams shut] b < c and d > e", "a b c and d e"),
        ("basic", "\x1b[32mok\x1b[0m 👩\u200d🔧 ✔\ufe0f", "ok"),
        ("basic", "Don’t say ‘Straße’", "don't say straße"),
        ("basic", "हिन्दी में। தமிழ் สวัสดี 你好，世界", "हिन्दी में தமிழ் สวัสดี 你好 世界"),
        ("basic", "می\u200cخواهم\u200f co\u00adop", "می\u200cخواهم coop"),
        (
            "english",
            "Um, I won't pay twenty five dollars for colour",
            "i will not pay $25 for color",
        ),
    ],
)
def test_rules(name, text, expected):
    assert rewritten(text, name) == expected


def test_a_split_word_shares_its_time():
    assert timed("so year-end", "basic")[1:] == (
        Word("year", 1, 1.5, 0.01),
        Word("end", 1.5, 2, 0.01),
    )


def test_merged_words_join_their_times_and_keep_the_lowest_confidence():
    assert timed("Uh we're um twenty five percent up", "english") == (
        Word("we", 1, 1.5, 0.01),
        Word("are", 1.5, 2, 0.01),
        Word("25%", 3, 6, 0.03),
        Word("up", 6, 7, 0.06),
    )


def test_english_gives_the_librarys_words_in_time_order():
    vocabulary = (
        "one twenty hundred point and a half dollars cents per cent uh it's been Mr. 3.5 up"
    )
    generator, library = random.Random(0), EnglishTextNormalizer()
    for _ in range(300):
        text = " ".join(generator.choices(vocabulary.split(), k=generator.randint(0, 12)))
        words = timed(text, "english")
        assert [word.text for word in words] == library(text).split()
        times = [time for word in words for time in (word.start, word.end)]
        assert times == sorted(times)
        assert all(word.confidence is not None for word in words)


def test_english_survives_a_number_that_the_library_cannot_read():
    assert rewritten("colour " + "9" * 5000, "english") == "color " + "9" * 5000


@pytest.mark.parametrize("name", ["basic", "english"])
def test_alternations_pass_through(name):
    assert rewritten("And / or { Yes, / @ }", name, alternations=True) == "and or { yes / @ }"


def test_a_mistyped_name_gets_a_hint():
    with pytest.raises(InputError, match="Did you mean 'basic'"):
        normalize({}, "basics")


def test_the_known_wer_of_a_real_recogniser(real_data):
    folder = real_data / "earnings21" / "eval10"
    references, systems = read_with_references(folder / "reference", [folder / "rev_kaldi"])
    result = score(normalize(references, "basic"), normalize(systems["rev_kaldi"], "basic"))
    assert result.total.wer == pytest.approx(16.46, abs=0.01)


@pytest.mark.parametrize(
    "text", ["किताब मेज़ पर है १२", "น้ำดื่ม", "がっこう", "안녕 하세요", "мой ёж", "καλημέρα", "مُحَمَّد"]
)
def test_english_leaves_other_scripts_whole_and_says_so(text, caplog):
    mixed = {"u": Transcript.from_text("u", f"Twenty cafés: {text.upper()}!")}
    assert normalize(mixed, "english")["u"].text == f"20 cafes {text}"
    assert "is for English" in caplog.text
