import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.fusion.words import Combiner, Rover, combine
from asr_fusion.transcripts import Segment, Transcript, Word


def one_slot(**votes):
    return {
        name: {"u": Transcript("u", (Word(vote[0], confidence=vote[1]),) if vote else ())}
        for name, vote in votes.items()
    }


def winner(systems, **settings):
    words = combine(systems, Combiner(Rover(**settings)))["u"].words
    return [(word.text, pytest.approx(word.confidence, abs=1e-4)) for word in words]


def test_the_majority_can_beat_every_system(systems_of):
    systems = systems_of(a="a cat sat down", b="the cat sat", c="the hat sat")
    assert winner(systems) == [("the", 2 / 3), ("cat", 2 / 3), ("sat", 1)]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, ("x", 3 / 5)),
        ({"alpha": 0}, ("y", 0.7)),
        ({"alpha": 0, "pooling": "maximum"}, ("x", 0.9)),
        ({"alpha": 0, "pooling": "share"}, ("y", 1.4 / 2.6)),
        ({"alpha": 0.8}, ("x", 0.8 * 3 / 5 + 0.2 * 0.4)),
        ({"weights": {"d": 3}}, ("y", 4 / 7)),
    ],
)
def test_equation_3_1(settings, expected):
    systems = one_slot(a=("x", 0.9), b=("x", 0.2), c=("x", 0.1), d=("y", 0.8), e=("y", 0.6))
    assert winner(systems, **settings) == [expected]


def test_the_null_confidence_decides_whether_a_lone_word_stays():
    systems = one_slot(a=("x", 0.6), b=None, c=None)
    assert winner(systems, alpha=0, null_confidence=0.5) == [("x", 0.6)]
    assert winner(systems, alpha=0, null_confidence=0.7) == []


def test_a_missing_confidence_is_not_zero():
    systems = one_slot(a=("x", None), b=("x", None), c=("y", 0.9))
    assert combine(systems, Combiner(Rover(alpha=0.3)))["u"].text == "x"


def test_times_come_from_the_voters_or_else_from_the_neighbours():
    timed = Transcript(
        "u", (Word("a", 0, 1), Word("k", 1, 2), Word("d", 4, 5)), "ann", Segment("u")
    )
    plain = Transcript.from_text("u", "a b c d")
    result = combine({"x": {"u": timed}, "y": {"u": plain}, "z": {"u": plain}})["u"]
    starts = [word.start for word in result.words]
    assert result.text == "a b c d"
    assert starts == sorted(starts) and (starts[0], starts[-1]) == (0, 4)
    assert all(word.end >= word.start for word in result.words)
    assert (result.speaker, result.segment) == ("ann", Segment("u"))
    assert combine({"y": {"u": plain}, "z": {"u": plain}})["u"].words[0].start is None


def test_one_stray_time_moves_no_other_word():
    words = tuple(Word(f"w{n}", start, start + 1) for n, start in enumerate([0, 900, 2, 3, 4]))
    result = combine({name: {"u": Transcript("u", words)} for name in "ab"})["u"]
    assert [word.start for word in result.words] == [0, 1, 2, 3, 4]


@pytest.mark.parametrize(
    "settings", [{"alpha": 1.5}, {"pooling": "median"}, {"weights": {"a": float("nan")}}]
)
def test_bad_settings(settings):
    with pytest.raises(InputError):
        Rover(**settings)
