"""ESPnet1's `data.json`: each utterance's N-best list, in pieces of words."""

from collections.abc import Iterator

from asr_fusion.transcripts.alternatives import Choice
from asr_fusion.transcripts.formats.json.dialect import Dialect, Passage, each
from asr_fusion.transcripts.formats.json.node import Node
from asr_fusion.transcripts.records import Word, split_words


def _read(result: Node) -> Iterator[Passage]:
    utterances = result.child("utts")
    for utterance in map(utterances.member, utterances.data):
        choices = list(map(_choice, utterance.children("output")))
        words = list(map(Word, choices[0].words)) if choices else []
        lists = [choices] if result.source.alternatives else []
        yield Passage(utterance, words, utterance.name, lists=lists)


def _choice(entry: Node) -> Choice:
    text = entry.text("rec_text", required=True).replace("<eos>", "").replace("▁", " ")
    return Choice(split_words(text), entry.number("score"))


def _matches(result: Node) -> bool:
    utterances = result.child("utts")
    first = next(iter(utterances.data), None)
    return first is not None and utterances.member(first).first("output").has("rec_text")


RESULTS = Dialect("ESPnet", _matches, each(_read), names_recordings=True)
