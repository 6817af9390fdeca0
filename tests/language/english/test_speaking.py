import random

import pytest
from whisper_normalizer.english import EnglishTextNormalizer

from asr_fusion.language.english.knowledge import UNKNOWN, english
from asr_fusion.language.english.speaking import say


@pytest.mark.parametrize(
    ("written", "spoken"),
    [
        ("$5.2 million", "five point two million dollars"),
        ("$1", "one dollar"),
        ("€3.50", "three euros fifty cents"),
        ("$0.07", "seven cents"),
        ("£4bn", "four billion pounds"),
        ("-3.5%", "minus three point five percent"),
        ("2021", "twenty twenty one"),
        ("2,021", "two thousand twenty one"),
        ("1990s", "nineteen nineties"),
        ("22nd", "twenty second"),
        ("10:05", "ten oh five"),
        ("007", "zero zero seven"),
        ("covid-19", "covid nineteen"),
        ("p&l", "p and l"),
        ("mr.", "mister"),
        ("it's", "it's"),
        ("9" * 40, " ".join(["nine"] * 40)),
    ],
)
def test_words_are_said_as_people_say_them(written, spoken):
    assert " ".join(say(written)) == spoken


def test_whispers_normaliser_reads_spoken_numbers_back():
    rng, normalize = random.Random(0), EnglishTextNormalizer()
    for _ in range(300):
        number = rng.randrange(2, 10 ** rng.randint(1, 9))
        written = rng.choice(["{:,}", "{}%", "${:,}", "{}.5"]).format(number)
        assert normalize(" ".join(say(written))) == normalize(written)


def test_the_trigram_prefers_english_and_follows_the_chain_rule():
    words = ["thank", "you", "very", "much"]
    log_prob = english().log_prob
    assert log_prob(words) > log_prob(words[::-1]) + 5
    assert log_prob(words) == pytest.approx(log_prob(words[:2]) + log_prob(words, 2))
    assert english().frequency("zzxqj") == UNKNOWN


def test_other_languages_are_not_taken_for_english():
    def is_english(text):
        return english().is_language_of(dict.fromkeys(text.split(), 1))

    assert is_english("we moved the whole cluster to kubernetes last week")
    assert not is_english("wir treffen uns um fünf uhr am bahnhof")
    assert not is_english("ela comprou um carro novo ontem")
