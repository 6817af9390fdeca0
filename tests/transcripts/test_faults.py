import random
from itertools import combinations

import pytest

from asr_fusion.transcripts import Transcript, Word
from asr_fusion.transcripts.faults.backward import without_backward_times
from asr_fusion.transcripts.faults.loops import _runs
from asr_fusion.transcripts.faults.mending import mend_faults

SPEECH = "we left the harbour at dawn and the wind rose soon after"


def said(**texts):
    return {name: {"u": Transcript.from_text("u", text)} for name, text in texts.items()}


def timed(text, start=0.0, step=0.4):
    words = [
        Word(word, start + step * n, start + step * (n + 1)) for n, word in enumerate(text.split())
    ]
    return {"u": Transcript("u", tuple(words))}


@pytest.mark.parametrize(
    ("looped", "others", "mended"),
    [
        ("We left " + "Bye now. bye now, " * 3 + "soon after", SPEECH, "We left soon after"),
        ("we left " + "the harbour at dawn " * 5, SPEECH, "we left the harbour at dawn"),
        ("so " * 30 + "we left", SPEECH, "we left"),
        ("天亮出发" + "谢谢观看" * 6, "天亮出发风很大", "天亮出发"),
    ],
)
def test_a_loop_is_cut_out_with_a_warning(looped, others, mended, caplog):
    systems = said(a=looped, b=others, c=others)
    result = mend_faults(systems)
    assert result["a"]["u"].text == mended and result["b"] is systems["b"]
    assert "a: a repetition loop in 'u'" in caplog.text


@pytest.mark.parametrize(
    ("text", "others"),
    [
        ("go team " * 8, "Go, team! " * 6),
        ("no " * 9, "no " * 5),
        ("zero " * 9, "0 " * 9),
        ("[Music] " * 9 + SPEECH, SPEECH),
        ("the the the the wind", "the wind"),
    ],
)
def test_real_repeats_and_tags_are_no_loop(text, others, caplog):
    systems = said(a=text, b=others, c=others)
    assert mend_faults(systems) == systems and not caplog.text


def test_runs_are_found_where_they_were_planted_and_never_across_texts():
    generator = random.Random(0)
    for _ in range(50):
        period, repeats, start = (generator.randint(*span) for span in ((1, 50), (8, 12), (0, 5)))
        phrase = [f"p{n}" for n in range(period)]
        text = [f"w{n}" for n in range(start)] + phrase * repeats
        texts = [phrase * 2, phrase * 2, [], text, phrase]
        assert list(_runs(texts)) == [(3, start, period, repeats)]


@pytest.mark.parametrize("starts", [(5, 5, 9), (5, 5, 1), (5, 3605), (3605, 5)])
def test_clocks_move_to_the_shared_one_or_else_the_earliest(starts, caplog):
    result = mend_faults({f"s{n}": timed(SPEECH, start) for n, start in enumerate(starts)})
    assert [it["u"].words[1].start for it in result.values()] == pytest.approx([5.4] * len(starts))
    assert caplog.text.count("its clock runs") == 1


@pytest.mark.parametrize("vocabulary", [10, 300])
def test_a_missing_opening_or_a_long_cue_is_no_offset(vocabulary, caplog):
    words = list(map(str, random.Random(0).choices(range(vocabulary), k=1000)))
    whole = timed(" ".join(words))
    late, spread = timed(" ".join(words[500:]), 200), timed(" ".join(words), 2, 0.5)
    systems = {"a": whole, "b": whole, "late": late, "spread": spread}
    assert mend_faults(systems) == systems and not caplog.text


def test_the_fewest_backward_times_are_taken_away():
    generator = random.Random(0)
    for _ in range(100):
        starts = generator.choices(range(6), k=6)
        item = Transcript("u", tuple(Word(f"w{n}", it, it) for n, it in enumerate(starts)))
        mended = without_backward_times({"u": item}, "a")["u"]
        kept = [word.start for word in mended.words if word.start is not None]
        rising = (it for n in range(7) for it in combinations(starts, n) if list(it) == sorted(it))
        assert mended.text == item.text and kept == sorted(kept)
        assert len(kept) == max(map(len, rising))


def test_speakers_who_overlap_do_not_run_backwards(caplog):
    words = Word("a", 0, 1, None, "x"), Word("b", 4, 5, None, "x"), Word("c", 2, 3, None, "y")
    system = {"u": Transcript("u", words)}
    assert without_backward_times(system, "a") is system and not caplog.text
