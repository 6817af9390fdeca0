import random

import pytest

from asr_fusion.language.letter_to_sound import LetterToSound, held_out_accuracy


def by_rule(word):
    """Here "sh" is one unit, "x" two, "c" depends on what follows, a last "e" is mute."""
    rules = [("sh", "S"), ("x", "ks"), ("ci", "si"), ("c", "k")]
    word = word.removesuffix("e")
    for written, spoken in rules:
        word = word.replace(written, spoken)
    return tuple(word)


@pytest.fixture(scope="module")
def entries():
    rng = random.Random(0)
    syllables = [c + v for c in ("sh", "x", "c", "t", "m", "s") for v in "aeiou"]
    words = {"".join(rng.choices(syllables, k=rng.randint(2, 4))) for _ in range(700)}
    return {word: (by_rule(word),) for word in sorted(words)}


def test_rules_are_learned_from_examples(entries, tmp_path):
    LetterToSound.train(entries | {"<noise>": (("NSN",),)}).save(tmp_path / "model")
    model = LetterToSound.load(tmp_path / "model")
    for word in ("cicaxoshume", "shexecotimu"):
        assert model.pronounce(word) == model.pronounce(word.upper()) == by_rule(word)
    assert model.pronounce("Tá-mo") == by_rule("tamo")
    assert model.pronounce("e") == ("e",)
    assert model.pronounce("1984") == model.pronounce("<noise>") == ()


def test_accuracy_is_of_words_that_training_did_not_see(entries):
    regular = held_out_accuracy(entries)
    assert regular.words == len(entries) // 20 and regular.wrong_words <= 1
    rng = random.Random(1)
    arbitrary = held_out_accuracy({word: (tuple(rng.choices("abcdef", k=5)),) for word in entries})
    assert arbitrary.wrong_words == arbitrary.words


def test_a_letter_may_stand_for_a_whole_syllable():
    signs = {"山": ("sh", "a", "n"), "马": ("m", "a"), "天": ("t", "i", "a", "n"), "饿": ("e",)}
    entries = {a + b: (signs[a] + signs[b],) for a in signs for b in signs}
    model = LetterToSound.train(entries | {sign: (units,) for sign, units in signs.items()})
    assert model.pronounce("天马山") == signs["天"] + signs["马"] + signs["山"]
