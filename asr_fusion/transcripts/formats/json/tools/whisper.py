"""Whisper's layout, which OpenAI, faster-whisper and WhisperX share, and which we write."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from asr_fusion.transcripts.formats.json.dialect import Dialect, Passage, distinct, each
from asr_fusion.transcripts.formats.json.node import Node
from asr_fusion.transcripts.formats.json.parsing import ENTRY, LINE, TUPLE
from asr_fusion.transcripts.formats.json.spelling import spell
from asr_fusion.transcripts.formats.json.words import Fields, in_turns, merge, split, spoken_by
from asr_fusion.transcripts.limits import MAX_WORDS
from asr_fusion.transcripts.records import Seconds, Word

_FIELDS = Fields(
    ("word", "text"),
    start=("start", "start_time"),
    end=("end", "end_time"),
    duration=("duration",),
    confidence=("probability", "confidence", "score"),
    speaker=("speaker", "speaker_id"),
)
_IN_MILLISECONDS = replace(
    _FIELDS, start=("start_ms",), end=("end_ms",), duration=("duration_ms",), per_second=1000
)
_SEGMENT_KEYS = ("segments", "chunks", "utterances")
_WORD_KEYS = ("words", "word_segments", "word_timestamps")
_WORD_TUPLE = ("start", "end", "word", "probability")  # faster-whisper's.
_SEGMENT_TUPLE = ("id", "seek", "start", "end", "text")
PATH_KEYS = ("audio", "audio_path", "file", "file_name", "path", "recording_id")
_OUR_KEYS = frozenset({"id", "speaker", "channel", "text", "segments"})
_JOB_ID = re.compile(r"[0-9a-f]{8}(-?[0-9a-f]{4}){4}|^(job|req)[-_]", re.IGNORECASE)
_JOB_KEYS = ("status", "object", "created", "created_at", "created_on", "audio_url", "request_id")
_CONTINUATIONS = tuple("-.,'’%&/:")


def listed_words(parent: Node, *keys: str) -> list[Word]:
    """Whisper begins each word with a space, and gives "3.5" as the pieces " 3" and ".5"."""
    return _joined(parent.children(*keys, fields=_WORD_TUPLE))


def span(segment: Node) -> tuple[Seconds | None, Seconds | None]:
    pair = segment.get("timestamp")  # As Hugging Face gives it.
    if isinstance(pair, list):
        segment = replace(segment, data=dict(zip(("start", "end"), pair, strict=False)))
    elif segment.child("offsets").data:  # As whisper.cpp does.
        offsets = segment.child("offsets")
        return offsets.time("from", per_second=1000), offsets.time("to", per_second=1000)
    return (_IN_MILLISECONDS if segment.has("start_ms") else _FIELDS).span(segment)


def named(result: Node, words: Sequence[Word], id: str | None) -> Passage:
    """The passage for an object that may give its speaker and, if we wrote it, its channel."""
    channel = result.get("channel")
    is_ours = id and isinstance(channel, str) and id.endswith(f"-{channel}")
    speaker = result.speaker(*_FIELDS.speaker)
    return Passage(result, words, id, channel if is_ours else None, speaker)


def own_id(result: Node) -> str | None:
    """The object's `id`, unless a service made it up for the job."""
    id = result.get("id")
    if result.name == ENTRY and id is not None:
        return result.text("id")
    if not isinstance(id, str) or result.parent:
        return None
    if result.data.keys() <= _OUR_KEYS or not (_JOB_ID.search(id) or result.has(*_JOB_KEYS)):
        return result.text("id")
    return None


def result_words(result: Node) -> list[Word]:
    """From the segments' lists of words, else the whole result's, else from text alone."""
    key = ("transcription",) if result.first("transcription").data else ()
    segments = result.children(*_SEGMENT_KEYS, *key)
    listed = next((key for key in _WORD_KEYS if isinstance(result.get(key), list)), None)
    if listed and result.get(listed) and not any(part.get("words") for part in segments):
        text = result.text("text") or " ".join(part.text("text") for part in segments)
        turns = ((span(part)[0], part.speaker(*_FIELDS.speaker)) for part in segments)
        return in_turns(spell(listed_words(result, listed), text), turns)
    if segments:
        return _segments_words(segments)
    return split([Word(result.text("text"), *span(result))])


def _segments_words(segments: Sequence[Node]) -> list[Word]:
    _check_size(segments)
    if all(segment.has("word") for segment in segments):
        return _joined(segments)
    return [word for segment in segments for word in segment_words(segment)]


def segment_words(segment: Node) -> list[Word]:
    """The segment's own words, or else its text spread evenly over its time."""
    if segment.has("word"):
        return _FIELDS.words([segment])
    words = listed_words(segment, "words")
    text = Word(segment.text("text", required=not segment.has("words")), *span(segment))
    speaker = segment.speaker(*_FIELDS.speaker)
    return spoken_by(spell(words, text), speaker)


def _check_size(segments: Sequence[Node]) -> None:
    """Counting is far quicker than making the words."""
    size = 0
    for segment in segments:
        listed = segment.get("words")
        has_list = listed and isinstance(listed, list)
        size += len(listed) if has_list else len(segment.raw_text("text", "word").split())
        if size > MAX_WORDS:
            raise segment.too_long()


def _joined(items: Sequence[Node]) -> list[Word]:
    pieces = (_IN_MILLISECONDS if items and items[0].has("start_ms") else _FIELDS).pieces(items)
    if not any(piece.text.startswith(" ") for piece in pieces):
        return split(pieces)
    groups: list[list[Word]] = []
    for piece in pieces:
        if not (groups and piece.text.startswith(_CONTINUATIONS)):
            groups.append([])
        groups[-1].append(piece)
    return [word for group in groups for word in merge(group)]


def _read_result(result: Node) -> Iterator[Passage]:
    yield named(result, result_words(result), own_id(result))


def _read_segments(messages: Iterable[Node]) -> Iterator[Passage]:
    segments = list(islice(messages, MAX_WORDS + 1))
    if len(segments) > MAX_WORDS:
        raise segments[-1].too_long()
    yield Passage(segments[0], _segments_words(segments))


def _from_tuple(message: Node) -> Node:
    """The order of the later fields changed between faster-whisper's versions."""
    values = message.data[TUPLE]
    lists = (value for value in values if isinstance(value, list) and value)
    words = next((value for value in lists if isinstance(value[0], list | dict)), None)
    return replace(message, data=dict(zip(_SEGMENT_TUPLE, values, strict=False), words=words))


def _is_result(result: Node) -> bool:
    return (
        result.has("segments", "chunks", "words", "word_segments")
        or (result.has("text") and not isinstance(result.get("text"), dict))
        or isinstance(result.get("transcription"), list)
        or result.first("utterances").has("text")
    )


def _is_segment(message: Node) -> bool:
    """Whether it is part of a recording. In a list, or in lines, each could be a whole one."""
    if not message.has("text", "word", "words") or message.has("segments", "chunks"):
        return False
    if message.name == ENTRY:
        return message.has("start") or not message.has("id")
    is_timed = message.has(*_FIELDS.start) or isinstance(message.get("timestamp"), list)
    is_named = isinstance(message.get("id"), str)
    return message.name == LINE and is_timed and not is_named and not message.has(*PATH_KEYS)


def _is_tuple(message: Node) -> bool:
    values = message.data.get(TUPLE)
    return isinstance(values, list) and len(values) > 4 and isinstance(values[4], str)


RESULT = Dialect(
    "Whisper or WhisperX or OpenAI",
    _is_result,
    lambda results: distinct(each(_read_result)(results)),
)
SEGMENTS = Dialect("faster-whisper", _is_segment, _read_segments)
TUPLES = Dialect("faster-whisper", _is_tuple, lambda rows: _read_segments(map(_from_tuple, rows)))
