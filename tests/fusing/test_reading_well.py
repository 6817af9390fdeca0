import random
import re

import pytest

import asr_fusion
from asr_fusion.transcripts import Transcript, Word

AWKWARD = [
    'He said, "Stop it." Then Mr. Smith left the U.S. at 10:30 (or so) — really... Um, OK?',
    "'Tis James' iPhone. [laughter] It's up 5%, to $5.2 million, in C++ and R&D.",
    "and so on, without a capital",
    "Bonjour ! Ça va ? « Oui », à 5 heures.",
    "Wir treffen uns um 5 Uhr in der Straße.",
    "我们今天去北京，用iPhone拍照。",
    "नमस्ते, आप कैसे हैं?",
    "Mm-hmm.",
    "",
]


@pytest.mark.parametrize("text", AWKWARD)
def test_what_all_systems_write_is_left_as_it_is(fused, text):
    assert fused(text, text, text) == text


@pytest.mark.parametrize(
    ("written", "spoken", "wrong"),
    [
        ("$5.2 million", "five point two million dollars", "$5.3 million"),
        ("in 2021", "in two thousand and twenty one", "in 2020"),
        ("150 times", "a hundred and fifty times", "115 times"),
        ("what it's worth", "what it is worth", "what its worth"),
        ("by e-mail", "by email", "by female"),
        ("its colour", "its color", "its collar"),
    ],
)
def test_ways_to_write_one_meaning_support_each_other(fused, written, spoken, wrong):
    texts = f"We got {wrong}, I think.", f"We got {written}, I think.", f"we got {spoken} i think"
    assert fused(*texts) in (texts[1], f"We got {spoken}, I think.")
    if re.search(r"\d", written):
        assert fused(*texts) == texts[1]


def test_bare_capitals_vote_but_never_shout(fused):
    loud = "HELLO THERE I MET ANN HERE"
    assert fused(loud, loud, "Hello there, I met Ann near.") == "Hello there, I met Ann here."
    assert fused(loud, loud) == loud.lower()
    assert fused("YES", "YES", "no") == "yes"


def test_marks_and_capitals_follow_the_words_that_win(fused):
    short, full = "Go to slide. Thank you.", "Go to slide seven. Thank you."
    assert fused(short, full, "go to slide seven thank you") == full
    assert fused("So, we left.", "we left", "we left", "we left") == "We left."
    assert fused("We left.", "then we left", "then we left") == "Then we left."
    assert fused('She said "go home" now.', "She said go home now.", 'She said "go home now.') == (
        "She said go home now."
    )


def test_a_stretch_is_never_spliced_from_two_readings(fused):
    readings = "red green blue", "red small house", "old green house"
    assert fused(*(f"we saw the {it} today" for it in readings)).split()[3:-1] in map(
        str.split, readings
    )


def test_the_style_settles_fillers_and_repeats(fused):
    said, tidy = "Um, so we, uh, we think it is is fine.", "So we think it is fine."
    assert fused(said, tidy, said) == said
    assert fused(said, tidy, tidy) == tidy
    assert fused(said, tidy, tidy, style="verbatim") == said
    assert fused(said, said, style="clean") == tidy
    meant = "He had had twenty twenty vision. Very, very good."
    assert fused(meant, meant, style="clean") == meant


def test_terms_win_close_calls_and_mend_near_spellings(fused):
    texts = [f"We run {it} with postgress's tools." for it in ("cooper netties", "Kubernetes")]
    assert (
        fused(*texts, terms=["Kubernetes", "Postgres"])
        == "We run Kubernetes with Postgres's tools."
    )
    assert fused(*["We asked open AI."] * 2, terms=["OpenAI"]) == "We asked OpenAI."


def test_terms_leave_other_words_alone(fused):
    text = "Give us an apple and the banner for GPT-5."
    assert fused(text, text, terms=["US", "Apple", "Anne", "Tanner", "GPT-4"]) == text
    assert (
        fused(*["We sell red cars."] * 4, "We sell Redis cars.", terms=["Redis"])
        == "We sell red cars."
    )


def test_a_name_is_spelled_as_the_rest_of_the_recording_spells_it(fused):
    talk = "We thanked Kathryn. " * 10 + "I saw {} in Austria." + " We flew to Australia." * 5
    assert fused(*map(talk.format, ("Katherine", "Katherine", "Kathryn"))) == talk.format("Kathryn")


def test_a_system_that_fails_on_an_utterance_does_not_silence_it(fused):
    assert fused("Good morning.", "") == "Good morning."
    assert fused("Thanks for watching!", "", "") == ""


def test_times_and_speakers_come_from_the_inputs_that_have_them():
    spoken = [("it", "A"), ("is", "A"), ("five", "A"), ("dollars", "A"), ("thanks", "B")]
    words = [Word(text, n, n + 0.5, None, who) for n, (text, who) in enumerate(spoken)]
    systems = {
        "timed": Transcript("u", tuple(words)),
        "cased": Transcript.from_text("u", "It's $5. Thanks."),
    }
    found = [(it.text, it.start, it.end, it.speaker) for it in asr_fusion.fuse(systems)["u"].words]
    assert found == [("It's", 0, 1.5, "A"), ("$5.", 2, 3.5, "A"), ("Thanks.", 4, 4.5, "B")]


@pytest.mark.parametrize("seed", range(40))
def test_any_inputs_give_well_formed_text_whatever_their_names(seed):
    rng = random.Random(seed)
    pool = re.split(" ", "the a we um uh it's it is $5 million 20% twenty e-mail email Ann U.S.")
    pool += ["[noise]", "<unk>", "北京"]
    truth = rng.choices(pool, k=rng.randrange(25))

    def heard():
        words = [
            rng.choice(pool) if rng.random() < 0.2 else it for it in truth if rng.random() > 0.1
        ]
        marks = ["", "", "", ",", ".", "?"] if rng.random() < 0.7 else [""]
        texts = [it if it.endswith(".") else it + rng.choice(marks) for it in words]
        timed = rng.random() < 0.5
        return Transcript(
            "u", tuple(Word(it, *((n, n + 1) if timed else ())) for n, it in enumerate(texts))
        )

    inputs = [heard() for _ in range(rng.randint(2, 5))]
    style = rng.choice([None, "verbatim", "clean"])
    result = asr_fusion.fuse(dict(zip("abcde", inputs, strict=False)), style=style)["u"]
    renamed = asr_fusion.fuse(dict(zip("vwxyz", inputs, strict=False)), style=style)["u"]
    assert result == renamed
    assert not re.search(r"(^| )[,.?]|[,?][,.?]|\.\.|<unk>", result.text)
    assert all(0 <= word.confidence <= 1 for word in result.words)
    starts = [word.start for word in result.words if word.start is not None]
    assert starts == sorted(starts)
    known = "".join(it.text for it in inputs).lower()
    assert all(
        word.text.lower().rstrip(",.?") in known for word in result.words if word.text.isascii()
    )
