"""ElevenLabs Scribe: words, spacing and audio events in one list, with log probabilities."""

import math
from collections.abc import Iterator
from dataclasses import replace

from asr_fusion.transcripts.formats.json.dialect import (
    Dialect,
    Passage,
    channel_name,
    one_result,
)
from asr_fusion.transcripts.formats.json.node import Node
from asr_fusion.transcripts.formats.json.spelling import spell
from asr_fusion.transcripts.formats.json.words import Fields
from asr_fusion.transcripts.records import Word

_WORD = Fields(("text",), confidence=("logprob",), speaker=("speaker_id",))
_TYPES = ("word", "spacing", "audio_event")


def _read(response: Node) -> Iterator[Passage]:
    for index, transcript in enumerate(response.children("transcripts") or [response]):
        items = transcript.children("words")
        default = transcript.get("channel_index") or index
        channels: dict[str | None, list[Node]] = {}
        for item in items:
            if item.get("type") not in ("spacing", "audio_event"):
                label = item.get("channel_index")
                channel = channel_name(default if label is None else label)
                channels.setdefault(channel, []).append(item)
        sounds = [item.text("text") for item in items if item.get("type") == "audio_event"]
        for channel, spoken in (channels or {channel_name(default): []}).items():
            words = _WORD.words(spoken) if items else spell([], transcript.text("text"))
            yield Passage(transcript, list(map(_rated, words)), channel=channel, sounds=sounds)
            sounds = []


def _rated(word: Word) -> Word:
    if word.confidence is None:
        return word
    return replace(word, confidence=math.exp(min(word.confidence, 0.0)))


def _matches(response: Node) -> bool:
    transcript = response.first("transcripts") if response.has("transcripts") else response
    word = transcript.first("words")
    if word.data:
        is_typed = word.get("type") in _TYPES or (word.has("type") and word.has("logprob"))
        return is_typed and word.has("text") and not word.has("confidence")
    return transcript.has("language_code") and transcript.has("language_probability")


SCRIBE = Dialect("ElevenLabs", _matches, one_result(_read))
