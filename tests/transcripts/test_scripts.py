import random

import pytest

from asr_fusion.transcripts.scripts import join_words, split_unspaced


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("plain words, é 한국어 नमस्ते", "plain words, é 한국어 नमस्ते"),
        ("他说：「好。」", "他 说： 「好。」"),
        ("我用iPhone拍了3.5小时，OK？", "我 用 iPhone 拍 了 3.5 小 时， OK？"),
        ("コーヒーを飲む", "コ ー ヒ ー を 飲 む"),
        ("น้ำดื่ม๑๒", "น้ำ ดื่ ม ๑๒"),
    ],
)
def test_splitting_gives_characters_and_joining_undoes_it(text, units):
    assert split_unspaced(text) == units.split()
    assert join_words(units.split()) == text


@pytest.mark.parametrize(
    "text", ["the sign says 出口 in red", "วันนี้อากาศดีมากเลย เราไปเดินเล่นกันเถอะ", "ใช้ Python ได้"]
)
def test_spaces_that_the_language_has_are_kept(text):
    assert join_words(text.split()) == text


def test_splitting_loses_no_character():
    generator = random.Random(0)
    for _ in range(500):
        text = "".join(generator.choices("a1 我の。「(.$น้ำ・", k=8))
        assert "".join(split_unspaced(text)) == text.replace(" ", "")
