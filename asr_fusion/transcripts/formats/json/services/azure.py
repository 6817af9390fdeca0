"""Azure Speech: batch and fast transcription, and the results of its SDK."""

from collections.abc import Iterator
from dataclasses import replace

from asr_fusion.transcripts.formats.json.choices import choices_in
from asr_fusion.transcripts.formats.json.dialect import (
    Dialect,
    Passage,
    channel_name,
    each,
    one_result,
)
from asr_fusion.transcripts.formats.json.node import Node
from asr_fusion.transcripts.formats.json.spelling import spell
from asr_fusion.transcripts.formats.json.words import Fields, spoken_by
from asr_fusion.transcripts.records import Word

_TEXT = ("display", "display_text", "text", "lexical")
_TICKS = Fields(
    ("word", "display_text"),
    start=("offset_in_ticks", "offset"),
    end=(),
    duration=("duration_in_ticks", "duration"),
    per_second=10_000_000,
)
_MILLISECONDS = Fields(
    ("text", "word", "display_text"),
    start=("offset_milliseconds", "offset"),
    end=(),
    duration=("duration_milliseconds", "duration"),
    per_second=1000,
)


def _read_phrases(result: Node) -> Iterator[Passage]:
    phrases = result.children(
        "recognized_phrases", "phrases", "combined_recognized_phrases", "combined_phrases"
    )
    is_fast = result.has("phrases", "combined_phrases")

    def fields(phrase: Node) -> Fields:
        in_ms = is_fast or (phrase.has("offset_milliseconds") and not phrase.has("offset_in_ticks"))
        return _MILLISECONDS if in_ms else _TICKS

    for phrase in sorted(phrases, key=lambda phrase: fields(phrase).span(phrase)[0] or 0.0):
        yield _phrase(phrase, fields(phrase))


def _read_live(result: Node) -> Iterator[Passage]:
    yield replace(_phrase(result, _TICKS), is_interim=not result.has("recognition_status"))


def _phrase(phrase: Node, fields: Fields) -> Passage:
    """The display form, as other services give it, with the times of the lexical words."""
    best = phrase.first("n_best") if phrase.get("n_best") else phrase
    text = best.text(*_TEXT)
    words = fields.words(best.children("words", "display_words"))
    if text:
        words = spell(words, Word(text, *fields.span(phrase)), trust_text=True)
    words = spoken_by(words, phrase.speaker("speaker", "speaker_id"))
    lists = choices_in(phrase, "n_best", _TEXT)
    return Passage(phrase, words, channel=channel_name(phrase.get("channel")), lists=lists)


def _is_fast(result: Node) -> bool:
    return result.has("combined_phrases") or result.first("phrases").has("offset_milliseconds")


def _is_live(result: Node) -> bool:
    return result.has("recognition_status") or result.data.keys() >= {"Text", "Offset", "Duration"}


BATCH = Dialect(
    "Azure",
    lambda result: result.has("recognized_phrases", "combined_recognized_phrases"),
    one_result(_read_phrases),
)
FAST = Dialect("Azure", _is_fast, one_result(_read_phrases))
LIVE = Dialect("Azure", _is_live, each(_read_live))
