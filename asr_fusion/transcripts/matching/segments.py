"""Joining the segments and channels of a recording that the systems divide differently."""

import logging
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from asr_fusion.transcripts.matching.ids import recording_of
from asr_fusion.transcripts.records import (
    Seconds,
    Segment,
    Transcript,
    Transcripts,
    Word,
    columns_of,
)
from asr_fusion.transcripts.timing import ordered_spans, respell

logger = logging.getLogger(__name__)

_IGNORED = "ignore_time_segment_in_scoring"


def join_segments(systems: Sequence[dict[str, Transcript]]) -> list[dict[str, Transcript]]:
    """Segments (STM) become one where any system has their recording whole, or cuts it elsewhere.

    So do the channels of a recording, where any system has it with no channels.
    """
    segmented = list(map(segments_by_channel, systems))
    items = [item for system in systems for item in system.values()]
    whole = {recording_of(item).lower() for item in items if not is_segment(item)}
    whole |= _cut_differently(segmented)
    mixed = {item.id.lower() for item in items if item.segment is None}
    return [mix_channels(joined(system, whole), mixed) for system in systems]


def joined(system: Transcripts, recordings: Collection[str]) -> dict[str, Transcript]:
    """`system` with one transcript for each channel of `recordings`, named in lower case."""
    result = dict(system)
    for recording, channels in segments_by_channel(system).items():
        for parts in channels.values() if recording in recordings else ():
            for part in parts:
                del result[part.id]
            first = parts[0].segment or Segment(recording)
            id = first.recording if len(channels) == 1 else f"{first.recording}-{first.channel}"
            words = (word for part in parts if not is_ignored(part) for word in timed_words(part))
            result[id] = Transcript(id, tuple(words), None, Segment(first.recording, first.channel))
    return result


def mix_channels(
    system: dict[str, Transcript], recordings: Collection[str]
) -> dict[str, Transcript]:
    """`system` with the channels of `recordings` as one, in which each channel is a speaker."""
    channels: dict[str, list[Transcript]] = {}
    for item in system.values():
        if item.segment and not is_segment(item) and recording_of(item).lower() in recordings:
            channels.setdefault(recording_of(item), []).append(item)
    channels = {recording: items for recording, items in channels.items() if len(items) > 1}
    if not channels:
        return system
    logger.warning(
        "the channels of %d recording(s), such as '%s', are merged in order of time, as another "
        "input has no channels",
        *(len(channels), min(channels)),
    )
    result = dict(system)
    for recording, items in channels.items():
        timed: list[tuple[Seconds, Word]] = []
        for item in items:
            del result[item.id]
            speaker = item.speaker or (item.segment.channel if item.segment else None)
            for (start, _), word in zip(ordered_spans(columns_of(item)), item.words, strict=True):
                timed.append((start, replace(word, speaker=word.speaker or speaker)))
        timed.sort(key=lambda pair: pair[0])
        result[recording] = Transcript(recording, tuple(word for _, word in timed))
    return result


def timed_words(part: Transcript) -> Sequence[Word]:
    """The words of a segment, with its speaker. If they have no times, they share its span."""
    if any(word.start is not None for word in part.words) or not is_segment(part):
        times: Sequence[Word] = part.words
    else:
        times = respell([Word("", *span_of(part))], part.tokens)
    return [
        Word(word.text, time.start, time.end, word.confidence, word.speaker or part.speaker)
        for word, time in zip(part.words, times, strict=True)
    ]


def segments_by_channel(system: Transcripts) -> dict[str, dict[str, list[Transcript]]]:
    """The segments in order of time, by recording and channel in lower case."""
    recordings: dict[str, dict[str, list[Transcript]]] = {}
    for item in sorted(filter(is_segment, system.values()), key=span_of):
        if item.segment:
            channels = recordings.setdefault(item.segment.recording.lower(), {})
            channels.setdefault(item.segment.channel.lower(), []).append(item)
    return recordings


def is_segment(item: Transcript) -> bool:
    return item.segment is not None and item.segment.end is not None


def is_ignored(reference: Transcript) -> bool:
    # Normalisers may have turned the underscores into spaces.
    return len(tokens := reference.tokens) <= 5 and "_".join(tokens).lower() == _IGNORED


def span_of(item: Transcript) -> tuple[Seconds, Seconds]:
    return (item.segment.start or 0.0, item.segment.end or 0.0) if item.segment else (0.0, 0.0)


def _cut_differently(systems: Iterable[dict[str, dict[str, list[Transcript]]]]) -> set[str]:
    """The recordings in which two segments overlap that no one system has both of."""
    holders: dict[tuple[str, str], dict[tuple[tuple[Seconds, Seconds], str], set[int]]] = {}
    for number, recordings in enumerate(systems):
        for recording, channels in recordings.items():
            for channel, parts in channels.items():
                spans = holders.setdefault((recording, channel), {})
                for part in parts:
                    spans.setdefault((span_of(part), part.id.lower()), set()).add(number)
    result = set()
    for (recording, _), spans in holders.items():
        reach, reaching = 0.0, set[int]()
        for ((start, end), _), having in sorted(spans.items()):
            if start < reach and having.isdisjoint(reaching):
                result.add(recording)
            if end > reach:
                reach, reaching = end, having
    return result
