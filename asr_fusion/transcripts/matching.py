"""Finding which hypothesis words belong to which reference."""

from array import array
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.records import Segment, Transcript, Transcripts, Word, columns_of
from asr_fusion.transcripts.timing import ordered_spans, respell

_IGNORED = "ignore_time_segment_in_scoring"


def match_references(
    references: Transcripts, hypotheses: Transcripts
) -> tuple[dict[str, Transcript], dict[str, Transcript]]:
    """The references to be scored, and the hypotheses under their ids.

    Where the references are segments of recordings (STM), a hypothesis of a whole recording is cut
    as sclite cuts it: a word goes to the first segment that ends after its midpoint, else to the
    last. Segments marked `IGNORE_TIME_SEGMENT_IN_SCORING` are dropped with their words.
    An id that the references lack is an error. An utterance with no hypothesis stays absent.
    """
    hypotheses = _in_case_of(references, hypotheses)
    matched = {id: item for id, item in hypotheses.items() if id in references}
    unmatched = [item for id, item in hypotheses.items() if id not in references]
    recordings = _segments_by_channel(references) if unmatched else {}
    unknown = []
    pooled: dict[tuple[str, str], list[Transcript]] = {}
    for item in unmatched:
        recording = recording_of(item).lower()
        channels = recordings.get(recording, {})
        channel = item.segment.channel.lower() if item.segment else ""
        if channel not in channels and len(channels) == 1 and item.id.lower() == recording:
            (channel,) = channels
        if channel in channels:
            pooled.setdefault((recording, channel), []).append(item)
        else:
            unknown.append(item.id)
    if unknown:
        others = f" and {len(unknown) - 1} more" if len(unknown) > 1 else ""
        example = f", whose ids look like '{next(iter(references))}'" if references else ""
        raise InputError(
            f"the id '{unknown[0]}'{others} cannot be found in the references{example}. "
            "Correct the id, or remove the utterance"
        )
    for (recording, channel), parts in pooled.items():
        for id, piece in _cut(parts, recordings[recording][channel]).items():
            if matched.setdefault(id, piece) is not piece and piece.words:
                raise InputError(f"the segments of '{recording}' differ from the references'")
    scored = {id: item for id, item in references.items() if not _is_ignored(item)}
    return scored, {id: matched[id] for id in scored if id in matched}


def name_channels_alike(systems: Sequence[dict[str, Transcript]]) -> list[dict[str, Transcript]]:
    """Where any system has two channels of a recording, all systems get ids like `NAME-A`."""
    ids = {
        (item.segment.recording, item.segment.channel.lower()): id
        for system in systems
        for id, item in system.items()
        if item.segment and item.segment.start is None and id != item.segment.recording
    }
    if not ids:
        return list(systems)

    def rename(item: Transcript) -> Transcript:
        if item.segment is None or item.segment.start is not None:
            return item
        key = (item.segment.recording, item.segment.channel.lower())
        return replace(item, id=ids.get(key, item.id))

    return [{item.id: item for item in map(rename, system.values())} for system in systems]


def spell_ids_alike(systems: Sequence[dict[str, Transcript]]) -> list[dict[str, Transcript]]:
    """Ids that differ only in case take their commonest spelling, unless a system has both."""
    uses = Counter(id for system in systems for id in system)
    usual = {id.lower(): id for id in sorted(uses, key=lambda id: (uses[id], id))}
    if len(usual) == len(uses) or any(len({*map(str.lower, it)}) < len(it) for it in systems):
        return list(systems)
    renamed = ([replace(it, id=usual[it.id.lower()]) for it in s.values()] for s in systems)
    return [{item.id: item for item in items} for items in renamed]


def join_segments(systems: Sequence[dict[str, Transcript]]) -> list[dict[str, Transcript]]:
    """Where any system has a recording whole, the others' segments of it (STM) become one."""
    whole = {
        recording_of(item).lower()
        for system in systems
        for item in system.values()
        if item.segment is None or item.segment.end is None
    }
    return [_joined(system, whole) for system in systems]


def recording_of(item: Transcript) -> str:
    return item.segment.recording if item.segment else item.id


def _joined(system: dict[str, Transcript], recordings: set[str]) -> dict[str, Transcript]:
    result = dict(system)
    for recording, channels in _segments_by_channel(system).items():
        if recording not in recordings:
            continue
        for parts in channels.values():
            words: list[Word] = []
            for part in parts:
                del result[part.id]
                if not _is_ignored(part):
                    words += respell([Word("", *_span(part))], part.tokens)
            first = parts[0].segment or Segment(recording)
            id = first.recording if len(channels) == 1 else f"{first.recording}-{first.channel}"
            result[id] = Transcript(id, tuple(words), None, Segment(first.recording, first.channel))
    return result


def _in_case_of(references: Transcripts, hypotheses: Transcripts) -> Transcripts:
    """The hypotheses, with ids that differ from a reference's only in case spelled as there."""
    if hypotheses.keys() <= references.keys():
        return hypotheses
    spellings: dict[str, list[str]] = {}
    for id in references:
        spellings.setdefault(id.lower(), []).append(id)
    result = dict(hypotheses)
    for id in hypotheses.keys() - references.keys():
        known = spellings.get(id.lower(), [])
        if len(known) == 1 and known[0] not in result:
            result[known[0]] = replace(result.pop(id), id=known[0])
    return result


def _is_ignored(reference: Transcript) -> bool:
    # Normalisers may have turned the underscores into spaces.
    return len(reference.words) <= 5 and "_".join(reference.tokens).lower() == _IGNORED


def _span(item: Transcript) -> tuple[float, float]:
    return (item.segment.start or 0.0, item.segment.end or 0.0) if item.segment else (0.0, 0.0)


def _segments_by_channel(references: Transcripts) -> dict[str, dict[str, list[Transcript]]]:
    recordings: dict[str, dict[str, list[Transcript]]] = {}
    for item in sorted(references.values(), key=_span):
        if item.segment and item.segment.end is not None:
            channels = recordings.setdefault(item.segment.recording.lower(), {})
            channels.setdefault(item.segment.channel.lower(), []).append(item)
    return recordings


def _cut(parts: list[Transcript], segments: list[Transcript]) -> dict[str, Transcript]:
    # Midpoints often fall right on a boundary, where sclite's single-precision ends decide.
    ends = array("f", accumulate((_span(item)[1] for item in segments), max))
    pieces: list[list[Word]] = [[] for _ in segments]
    index = 0
    for part in sorted(parts, key=_span):
        bounds = (part.segment.start, part.segment.end) if part.segment else (None, None)
        timed = bounds[0] is not None or any(word.start is not None for word in part.words)
        if part.words and not timed and len(segments) > 1:
            raise InputError(
                f"'{part.id}' has no word times, which STM references need. "
                "Give a CTM, or use references with one transcript per recording"
            )
        spans = ordered_spans(columns_of(part), *bounds)
        for word, (start, end) in zip(part.words, spans, strict=True):
            middle = start + round(end - start, 6) / 2
            index = min(bisect_right(ends, middle, lo=index), len(segments) - 1)
            pieces[index].append(word)
    return {item.id: item.with_words(words) for item, words in zip(segments, pieces, strict=True)}
