"""Rev AI and Rev's human service: monologues, in which spaces and punctuation are elements too."""

from collections.abc import Iterator
from dataclasses import replace

from asr_fusion.transcripts.formats.json.dialect import Dialect, Passage, each, one_result
from asr_fusion.transcripts.formats.json.node import Node
from asr_fusion.transcripts.formats.json.words import Fields, join, spoken_by, whole
from asr_fusion.transcripts.records import Word

_ELEMENT = Fields(("value",), ("ts", "timestamp"), ("end_ts", "end_timestamp"))
_SOUND_TYPES = ("unknown", "tag")


def _read_monologues(transcript: Node) -> Iterator[Passage]:
    names = {it.speaker("id"): it.speaker("name") for it in transcript.children("speakers")}
    for monologue in transcript.children("monologues"):
        speaker = monologue.speaker("speaker_name", "speaker_info", "speaker")
        yield _passage(monologue, names.get(speaker) or speaker)


def _read_live(message: Node) -> Iterator[Passage]:
    passage = _passage(message, message.speaker("speaker_id"))
    yield replace(passage, is_interim=message.get("type") == "partial")


def _passage(monologue: Node, speaker: str | None) -> Passage:
    pieces, sounds = [], []
    follows_word = False
    for element in monologue.children("elements", "spans"):
        piece, kind = _ELEMENT.piece(element), element.get("type")
        if kind in _SOUND_TYPES:
            sounds.append(piece.text)
            piece = Word(" ")
        elif kind == "punct":
            piece = Word(piece.text)
        # Partial results, and those without punctuation, have no spaces between their words.
        is_word = kind == "text" or piece.start is not None
        pieces.append(whole(piece) if is_word and follows_word and _is_spoken(piece) else piece)
        follows_word = is_word or piece.text in tuple(".,?!")
    return Passage(monologue, spoken_by(join(pieces), speaker), sounds=sounds)


def _is_spoken(piece: Word) -> bool:
    return any(map(str.isalnum, piece.text))


MONOLOGUES = Dialect("Rev", lambda it: it.has("monologues"), one_result(_read_monologues))
LIVE = Dialect(
    "Rev",
    lambda it: it.has("elements") and it.get("type") in ("partial", "final"),
    each(_read_live),
)
