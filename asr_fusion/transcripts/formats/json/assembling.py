"""From a reader's passages to one transcript for each recording and channel."""

import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import median

from asr_fusion.transcripts.alternatives import Choice, with_lists
from asr_fusion.transcripts.formats.json.dialect import Passage
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.limits import MAX_WORDS
from asr_fusion.transcripts.records import Seconds, Segment, Transcript, Word

logger = logging.getLogger(__name__)

_Key = tuple[str | None, str | None]
# Whisper can give one word its whole window of 30 s. In milliseconds, most words are longer.
_LONGEST_WORD: Seconds = 40


def assemble(source: Source, passages: Iterable[Passage]) -> list[Transcript]:
    """With several channels, ids are `NAME-A`, as they are for CTM."""
    groups = _settled(source, passages) or {(None, None): []}
    if sounds := [sound for parts in groups.values() for part in parts for sound in part.sounds]:
        message = "%s: marks that are not words, such as '%s', are left out (%d in all)"
        logger.warning(message, source.path, sounds[0][:40], len(sounds))
    confidences = iter(_probabilities(source, [part for it in groups.values() for part in it]))
    channel_counts = Counter(id for id, _ in groups)
    if len(channel_counts) == 1:
        groups = dict(sorted(groups.items(), key=lambda group: group[0][1] or ""))
    transcripts = []
    for (id, channel), parts in groups.items():
        words = [_rated(word, next(confidences)) for part in parts for word in part.words]
        name, segment = _name(source, id, channel, channel_counts[id] > 1)
        in_seconds = _in_seconds(source, words) if id is None else words
        transcript = Transcript(name, tuple(in_seconds), _only_speaker(parts), segment)
        transcripts.append(with_lists(transcript, _lists(parts)))
    if None in channel_counts and not any(item.words for item in transcripts):
        logger.warning("%s holds no words. If there was speech, transcribe it again", source.path)
    return transcripts


def _settled(source: Source, passages: Iterable[Passage]) -> dict[_Key, list[Passage]]:
    """The final passages, and an interim one where the file ends before its final one."""
    groups: dict[_Key, list[Passage]] = {}
    sizes: Counter[_Key] = Counter()
    interim: dict[_Key, Passage] = {}
    for passage in passages:
        key = passage.id, passage.channel
        parts = groups.setdefault(key, [])
        if passage.is_interim:
            interim[key] = passage
            continue
        interim.pop(key, None)
        parts.append(passage)
        sizes[key] += len(passage.words)
        if sizes[key] > MAX_WORDS:
            raise passage.origin.too_long()
    for key, passage in interim.items():
        if passage.words:
            message = "%s ends on an interim result, so its last %d words are not final"
            logger.warning(message, source.path, len(passage.words))
            groups[key].append(passage)
    return groups


def _lists(parts: list[Passage]) -> list[Sequence[Choice]]:
    if not any(part.lists for part in parts):
        return []
    return [it for part in parts for it in part.lists or [[Choice([w.text for w in part.words])]]]


def _probabilities(source: Source, passages: list[Passage]) -> Iterable[float | None]:
    """Each word's confidence, scaled by one rule for the whole file."""
    given = [word.confidence for passage in passages for word in passage.words]
    if all(value is None or 0 <= value <= 1 for value in given):
        return given
    places = [place for it in passages for place in [it.origin.place] * len(it.words)]
    return source.probabilities(given, places)


def _rated(word: Word, confidence: float | None) -> Word:
    return word if confidence == word.confidence else replace(word, confidence=confidence)


def _name(
    source: Source, id: str | None, channel: str | None, is_one_of_several: bool
) -> tuple[str, Segment | None]:
    name = source.stem if id is None else id
    if is_one_of_several:
        return f"{name}-{channel or 'A'}", Segment(name, channel or "A")
    if id and channel and id.endswith(f"-{channel}"):
        return id, Segment(id.removesuffix(f"-{channel}"), channel)
    return name, None if channel in (None, "A") else Segment(name, str(channel))


def _only_speaker(parts: list[Passage]) -> str | None:
    speakers = {part.speaker for part in parts} - {None}
    speakers = speakers or {word.speaker for part in parts for word in part.words} - {None}
    return speakers.pop() if len(speakers) == 1 else None


def _in_seconds(source: Source, words: list[Word]) -> list[Word]:
    """Many services borrow Whisper's keys, and some of them count in milliseconds."""
    lengths = [w.end - w.start for w in words if w.start is not None and w.end is not None]
    if len(lengths) < 2 or median(lengths) <= _LONGEST_WORD:
        return words
    message = "%s: words would last %.0f seconds, so the times are read as milliseconds"
    logger.warning(message, source.path, median(lengths))
    return [replace(w, start=w.start and w.start / 1000, end=w.end and w.end / 1000) for w in words]
