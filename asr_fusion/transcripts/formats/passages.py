"""What the writers share: a recording's words in the order spoken, with times and speakers."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from operator import attrgetter

from asr_fusion.transcripts.formats.turns import Turn
from asr_fusion.transcripts.matching.segments import is_ignored
from asr_fusion.transcripts.records import Seconds, Segment, Transcript, Word, columns_of
from asr_fusion.transcripts.scripts import join_words, running_text
from asr_fusion.transcripts.timing import ordered_spans

_CHANGE_OF_SIDE: Seconds = 0.7
_SENTENCE_ENDS = tuple(".?!…。？！؟।")
_TITLES = frozenset({"mr.", "mrs.", "ms.", "dr.", "prof.", "st.", "vs.", "e.g.", "i.e."})


def passages(parts: Sequence[Transcript], fill_times: bool = False) -> list[list[Word]]:
    """The segments or channels of one recording as runs of one speaker's words, in order of time.

    Where nothing else tells two channels apart, each is a speaker.
    """
    channels = {_segment(part).channel for part in parts}
    runs: list[list[Word]] = []
    for part in parts:
        if is_ignored(part):
            continue
        segment = _segment(part)
        words = _timed(part) if fill_times or segment.start is not None else part.words
        speaker = part.speaker or (f"Channel {segment.channel}" if len(channels) > 1 else None)
        if speaker:
            words = [word if word.speaker else replace(word, speaker=speaker) for word in words]
        for _, turn in groupby(words, attrgetter("speaker")):
            run = list(turn)
            runs += _cut_at_pauses(run) if len(parts) > 1 and segment.start is None else [run]
    return sorted(runs, key=lambda run: run[0].start or 0.0) if len(parts) > 1 else runs


def speaker_turns(item: Transcript, fill_times: bool = False) -> list[Turn]:
    """The transcript as one turn, or as several where its words have several speakers."""
    words, segment = columns_of(item), _segment(item)
    speakers = set(words.speakers or ()) - {None}
    if len(speakers) > 1:
        return [
            Turn(join_words(word.text for word in run), run[0].start, run[-1].end, run[0].speaker)
            for run in passages([item], fill_times or has_times(item))
        ]
    start, end = segment.start, segment.end
    if (start is None or end is None) and (fill_times or has_times(item)):
        spans = ordered_spans(words) or [(0.0, 0.0)]
        start, end = spans[0][0], max(end for _, end in spans)
    return [Turn(running_text(words), start, end, next(iter(speakers), item.speaker))]


def has_times(item: Transcript) -> bool:
    starts = [_segment(item).start, *columns_of(item).starts]
    return starts.count(None) < len(starts)


def pause(before: Word, after: Word) -> Seconds:
    """The silence between two words, which is 0 where it is not known."""
    return 0.0 if before.end is None or after.start is None else after.start - before.end


def ends_sentence(text: str) -> bool:
    bare = text.rstrip("\"'”’)]」』")
    is_initial = len(bare) > 1 and bare[-2].isupper() and bare[-3:-2] in ("", ".") and bare != "I."
    is_short_form = bare.endswith(".") and (is_initial or bare.lower() in _TITLES)
    return bare.endswith(_SENTENCE_ENDS) and not is_short_form


def _segment(item: Transcript) -> Segment:
    return item.segment or Segment(item.id)


def _timed(item: Transcript) -> Sequence[Word]:
    spans = ordered_spans(columns_of(item), _segment(item).start, _segment(item).end)
    return [
        Word(word.text, start, end, word.confidence, word.speaker)
        for word, (start, end) in zip(item.words, spans, strict=True)
    ]


def _cut_at_pauses(words: list[Word]) -> list[list[Word]]:
    """A whole channel in pieces, between which the other side can speak."""
    cuts = [at for at, pair in enumerate(pairwise(words), 1) if pause(*pair) > _CHANGE_OF_SIDE]
    return [words[first:last] for first, last in pairwise([0, *cuts, len(words)])]
