import random

import pytest

from asr_fusion.fusion.words import Combiner, combine, fit_combiner
from asr_fusion.transcripts import Transcript, Word, normalize


def systems_of(*texts):
    return {f"s{n}": {"u": Transcript.from_text("u", text)} for n, text in enumerate(texts)}


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["Go north, Ann.", "GO NORTH AN", "Go forth, Ann."], "Go north, Ann."),
        (["see you", "see you", "See you!"], "See you!"),
        (["“It’s late”", "it's late", "its late"], "“It’s late”"),
        (["A well-known path.", "a well known path", "A well-worn path."], "A well-known path."),
        (["An e-mail.", "an email", "a female"], "An e-mail."),
        (["Twenty-one ships.", "twenty ships", "twenty ships"], "Twenty ships."),
        (["3.5 m.", "35 m", "35 m"], "35 m."),
        (["他去学校。", "她去学校", "他 去 学 笑"], "他去学校。"),
        (["用iPhone拍", "用iPhone怕", "有iPhone拍"], "用iPhone拍"),
        (["ฉันกินข้าว", "ฉันกินขาว", "ฉันบินข้าว"], "ฉันกินข้าว"),
        (["我们 明天 走", "我们 明天 走", "我们 今天 走"], "我们 明天 走"),
        (["", "", ""], ""),
    ],
)
def test_how_a_word_is_written_does_not_split_its_vote(texts, expected):
    assert combine(systems_of(*texts), tolerant=True)["u"].text == expected


def test_the_same_words_win_with_and_without_case_and_punctuation():
    generator = random.Random(0)

    def written():
        words = generator.choices(["ant", "bee", "cow", "Ant,", "BEE", "cow?"], k=7)
        return " ".join(words)

    for _ in range(30):
        systems = systems_of(written(), written(), written())
        kept = normalize(combine(systems, tolerant=True), "basic")
        assert kept == combine(systems, Combiner(normalization="basic"), tolerant=True)


def test_timed_words_in_a_script_without_spaces_keep_their_times():
    words = {"u": Transcript("u", (Word("我们", 0, 1), Word("明天", 2, 3)))}
    line = {"u": Transcript("u", (Word("我们今天", 0, 3),))}
    combined = combine({"a": words, "b": words, "c": line}, tolerant=True)["u"]
    assert [(word.text, round(word.start)) for word in combined.words] == [("我们", 0), ("明天", 2)]


def test_a_fitted_combiner_compares_words_as_it_was_fitted():
    systems = systems_of("Yes. Go on", "yes go on", "yes go on")
    combiner = fit_combiner(systems["s0"], systems, "cmc")
    assert combine(systems, combiner, tolerant=True) == combine(systems, combiner)


def test_a_system_in_a_loop_does_not_vote_for_silence():
    def rated(text, confidence):
        return {
            "u": Transcript("u", tuple(Word(it, None, None, confidence) for it in text.split()))
        }

    systems = {
        "a": rated("come in " + "thank you " * 6, 0.99),
        "b": rated("come in and shut the door", 0.4),
        "c": rated("come in and cut the door", 0.3),
    }
    assert combine(systems, tolerant=True)["u"].text == "come in and shut the door"
