"""Vosk: a result for each utterance, partial ones between them, and `vosk-transcriber`'s file."""

from collections.abc import Iterator

from asr_fusion.transcripts.formats.json.choices import choices_in
from asr_fusion.transcripts.formats.json.dialect import Dialect, Passage, each, one_result
from asr_fusion.transcripts.formats.json.node import Node
from asr_fusion.transcripts.formats.json.spelling import spell
from asr_fusion.transcripts.formats.json.words import Fields, spoken_by

_WORD = Fields(("word", "text"), confidence=("conf", "confidence"))
_KEYS = frozenset(
    {"text", "result", "alternatives", "partial", "partial_result", "spk", "spk_frames"}
)


def _read_result(result: Node) -> Iterator[Passage]:
    best = result.first("alternatives") if result.has("alternatives") else result
    words = _WORD.words(best.children("result", "partial_result"))
    # The confidence of an alternative is the log score of its path.
    lists = choices_in(result, text=("text",), score=lambda it: it.number("confidence"))
    words = spell(words, best.text("text", "partial"))
    yield Passage(result, words, is_interim=result.has("partial"), lists=lists)


def _read_monologues(transcript: Node) -> Iterator[Passage]:
    for monologue in transcript.children("monologues"):
        words = _WORD.words(monologue.children("terms"))
        yield Passage(monologue, spoken_by(words, monologue.speaker("speaker")))


def _is_result(result: Node) -> bool:
    if result.get("result"):
        return result.first("result").has("word") and not result.has("id")
    if result.get("alternatives"):
        return result.first("alternatives").has("text") and not result.has("text")
    return result.has("text", "partial") and result.data.keys() <= _KEYS


RESULTS = Dialect("Vosk", _is_result, each(_read_result))
TRANSCRIBER = Dialect(
    "Vosk", lambda it: it.first("monologues").has("terms"), one_result(_read_monologues)
)
