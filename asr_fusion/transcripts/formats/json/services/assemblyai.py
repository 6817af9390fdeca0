"""AssemblyAI: times in milliseconds, channels counted from 1, and an `id` that is the job's."""

from collections.abc import Iterator

from asr_fusion.transcripts.formats.json.dialect import (
    Dialect,
    Passage,
    channel_name,
    each,
    one_result,
)
from asr_fusion.transcripts.formats.json.node import Node
from asr_fusion.transcripts.formats.json.parsing import ENTRY
from asr_fusion.transcripts.formats.json.spelling import spell
from asr_fusion.transcripts.formats.json.words import Fields, spoken_by
from asr_fusion.transcripts.records import Word

_WORD = Fields(("text",), per_second=1000)
_JOB_KEYS = ("acoustic_model", "language_model", "speech_model", "audio_url", "audio_duration")
_PARTS = ("utterances", "sentences", "paragraphs")
_SHORTEST_WORD_MS = 10


def _read_job(job: Node) -> Iterator[Passage]:
    parts = job.children(*_PARTS)
    if job.get("words") and (not parts or job.first("words").get("speaker") is not None):
        parts = [job]
    for part in parts or [job]:
        yield from _read_part(part)


def _read_part(part: Node) -> Iterator[Passage]:
    channels: dict[str | None, list[Node]] = {}
    for item in part.children("words") if part.has("words") or not _is_word(part) else [part]:
        label = item.get("channel") or part.get("channel")
        channels.setdefault(channel_name(label, first=1), []).append(item)
    for channel, items in (channels or {channel_name(part.get("channel"), 1): []}).items():
        words = _WORD.words(items)
        if len(channels) < 2:
            words = spell(words, Word(part.text("text"), *_WORD.span(part)))
        yield Passage(part, spoken_by(words, part.speaker("speaker")), channel=channel)


def _read_live(messages: Iterator[Node]) -> Iterator[Passage]:
    """A turn is sent again as it grows, and once more when it has been formatted."""
    turns = {message.number("turn_order", "audio_start"): message for message in messages}
    for count, turn in enumerate(turns.values(), 1):
        words = spell(_WORD.words(turn.children("words")), turn.text("transcript", "text"))
        is_final = turn.get("end_of_turn") or turn.get("message_type") == "FinalTranscript"
        # A turn that never ended still counts, but a partial result may start at another time.
        is_interim = not is_final and (count == len(turns) or not turn.has("turn_order"))
        yield Passage(turn, spoken_by(words, turn.speaker("speaker_label")), is_interim=is_interim)


def _is_job(job: Node) -> bool:
    """By the job's settings or, where those were cut off, by words in whole milliseconds."""
    word = job.first("words") if job.get("words") else job.first(*_PARTS).first("words")
    if not word.data:
        has_settings = sum(map(job.has, _JOB_KEYS)) > 1 and job.has("status", "words")
        return has_settings and not job.has("segments", "chunks")
    return _is_word(word) or (job.has(*_JOB_KEYS) and _duration(word) is not None)


def _is_part(entry: Node) -> bool:
    """Scripts often save only the list of utterances, or of words."""
    word = entry.first("words") if entry.get("words") else entry
    return entry.name == ENTRY and entry.has("start") and not entry.has("id") and _is_word(word)


def _is_word(item: Node) -> bool:
    least = _SHORTEST_WORD_MS * len(str(item.get("text")).split(maxsplit=100))
    return item.has("confidence") and (_duration(item) or 0) >= max(least, _SHORTEST_WORD_MS)


def _duration(item: Node) -> int | None:
    start, end = item.get("start"), item.get("end")
    return end - start if item.has("text") and type(start) is type(end) is int else None


def _is_live(message: Node) -> bool:
    kind = message.get("message_type")
    return message.has("turn_order") or kind in ("PartialTranscript", "FinalTranscript")


BATCH = Dialect("AssemblyAI", _is_job, one_result(_read_job))
PARTS = Dialect("AssemblyAI", _is_part, each(_read_part))
LIVE = Dialect("AssemblyAI", _is_live, _read_live)
