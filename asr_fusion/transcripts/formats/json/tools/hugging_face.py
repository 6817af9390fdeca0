"""Hugging Face pipelines: chunks that are phrases, words, pieces of words or characters."""

from collections.abc import Iterator

from asr_fusion.transcripts.formats.json.dialect import Dialect, Passage, distinct
from asr_fusion.transcripts.formats.json.node import Node
from asr_fusion.transcripts.formats.json.tools import whisper
from asr_fusion.transcripts.formats.json.words import are_spaced, in_turns, join, split
from asr_fusion.transcripts.records import Word


def _read(results: Iterator[Node]) -> Iterator[Passage]:
    return distinct(whisper.named(it, _words(it), whisper.own_id(it)) for it in results)


def _words(result: Node) -> list[Word]:
    chunks = result.children("chunks")
    if all(len(chunk.text("text").split(maxsplit=1)) < 2 for chunk in chunks) and chunks:
        pieces = [
            Word(
                chunk.text("text", required=True),
                *whisper.span(chunk),
                None,
                chunk.speaker("speaker"),
            )
            for chunk in chunks
        ]
        words = join(pieces) if are_spaced(pieces) else split(pieces)
    else:
        words = whisper.result_words(result)
    # insanely-fast-whisper lists the chunks a second time, with their speakers.
    turns = result.children("speakers") if result.first("speakers").has("timestamp") else []
    return in_turns(words, ((whisper.span(turn)[0], turn.speaker("speaker")) for turn in turns))


PIPELINE = Dialect(
    "Hugging Face",
    lambda result: result.has("chunks") and not result.has("segments", "words"),
    _read,
)
