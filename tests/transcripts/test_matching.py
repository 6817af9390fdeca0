import random
from itertools import pairwise

import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.scoring import count_errors, score
from asr_fusion.transcripts import read_systems, read_with_references

CALL = "r {0} ann 0 2 is it ready\nr {1} bob 2 4 not yet\n"
CUES = (
    "1\n00:00:00,000 --> 00:00:01,000\nis it ready not\n\n2\n00:00:01,000 --> 00:00:04,000\nyet\n"
)


def ctm(first, second, late=0):
    rows = zip([first] * 3 + [second] * 2, ["is", "it", "ready", "not", "yet"], strict=True)
    return "".join(f"r {side} {late + 0.7 * n} 0.3 {word}\n" for n, (side, word) in enumerate(rows))


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


def errors(reference, hypothesis, **settings):
    references, systems = read_with_references(reference, [hypothesis], **settings)
    (system,) = systems.values()
    assert score(references, system).total.words == 5
    return score(references, system).total.errors


@pytest.mark.parametrize("theirs", ["AB", "ab", "12", "01"])
@pytest.mark.parametrize("ours", ["AB", "12"])
def test_channels_are_the_same_by_letter_or_number(write, ours, theirs):
    references = write("ref.stm", CALL.format(*ours)), write("ref.ctm", ctm(*ours))
    hypotheses = write("a.stm", CALL.format(*theirs)), write("b.ctm", ctm(*theirs))
    assert {errors(one, other) for one in references for other in hypotheses} == {0}
    for system in read_systems([references[1], *hypotheses]).values():
        assert [(id, it.text) for id, it in system.items()] == [
            (f"r-{ours[0]}", "is it ready"),
            (f"r-{ours[1]}", "not yet"),
        ]


def test_a_lone_channel_keeps_its_place(write):
    assert errors(write("ref.stm", CALL.format(*"AB")), write("a.ctm", "r 2 2 1 not\n")) == 4
    assert errors(write("ref.stm", CALL.format(*"01")), write("a.ctm", "r 1 2 1 not\n")) == 4


def test_subtitles_and_segments_are_scored_either_way_round(write):
    subtitles, segments = write("talk.srt", CUES), write("ref.stm", CALL.format(*"AA"))
    assert errors(subtitles, segments) == errors(segments, subtitles) == 0


def test_a_cue_without_spaces_is_shared_among_segments(write):
    reference = write("ref.stm", "r 1 s 0 1 今 天\nr 1 s 1 4 下 大 雨\n")
    cues = CUES.replace("is it ready not", "今天下").replace("yet", "大雨")
    assert errors(reference, write("talk.srt", cues)) == 0


def test_channels_are_merged_for_a_file_that_has_none(write, caplog):
    subtitles, stereo = write("talk.srt", CUES), write("ref.stm", CALL.format(*"AB"))
    assert errors(subtitles, stereo) == 0 and "merged" in caplog.text
    merged = read_systems([subtitles, write("a.ctm", ctm(*"AB"))])["a"]["r"]
    assert [word.speaker for word in merged.words] == list("AAABB")
    with pytest.raises(InputError, match="has no channels"):
        errors(stereo, subtitles)


def test_prose_and_a_late_clock_are_matched_with_segments_by_text(write, caplog):
    reference = write("ref.stm", CALL.format(*"AA"))
    assert errors(reference, write("notes.txt", "is it ready\nnot yet"), format="plain") == 0
    assert errors(reference, write("a.ctm", ctm(*"AA", late=60))) == 0
    assert "its clock runs" in caplog.text


def test_where_segments_are_cut_changes_no_count(write):
    generator = random.Random(0)

    def stm(name, words):
        cuts = [0, *sorted(generator.sample(range(1, 20), 3)), 20]
        lines = [f"r 1 s {a} {b} {' '.join(words[a:b])}\n" for a, b in pairwise(cuts)]
        return write(name, "".join(lines))

    for _ in range(20):
        truth, heard = (generator.choices("abcd", k=20) for _ in range(2))
        references, systems = read_with_references(stm("r.stm", truth), [stm("h.stm", heard)])
        assert score(references, systems["h"]).total.errors == count_errors(truth, heard).errors


def test_segments_are_joined_only_if_they_are_cut_differently(write):
    both = write("a.stm", "r 1 ann 0 4 is it ready\nr 1 bob 3 5 not yet\n")
    fewer, other = write("b.stm", "r A x 0 4 is it ready\n"), write("c.stm", "r 1 x 0 5 is it\n")
    assert [len(system) for system in read_systems([both, fewer]).values()] == [2, 1]
    assert read_systems([both, fewer])["b"].keys() < read_systems([both])["a"].keys()
    whole = read_systems([both, other])["a"]["r"]
    assert [word.speaker for word in whole.words] == ["ann"] * 3 + ["bob"] * 2
