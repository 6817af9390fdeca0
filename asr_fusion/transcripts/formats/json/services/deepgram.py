"""Deepgram: channels of alternatives, whose words come both bare and punctuated."""

from collections.abc import Iterator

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

_WORD = Fields(("punctuated_word", "word"))


def _read_response(response: Node) -> Iterator[Passage]:
    results = response.child("results")
    for index, channel in enumerate(results.children("channels")):
        words = _words(channel.first("alternatives"))
        yield Passage(channel, words, channel=channel_name(index), lists=choices_in(channel))
    if not results.get("channels"):
        for part in results.children("utterances"):
            words = spoken_by(_words(part), part.speaker("speaker"))
            yield Passage(part, words, channel=channel_name(part.get("channel")))


def _read_live(message: Node) -> Iterator[Passage]:
    index = message.get("channel_index")  # This channel's number, and how many there are.
    yield Passage(
        message,
        _words(message.child("channel").first("alternatives")),
        channel=channel_name(index[0] if isinstance(index, list) and index else None),
        is_interim=message.get("is_final") is False,
        lists=choices_in(message.child("channel")),
    )


def _words(best: Node) -> list[Word]:
    return spell(_WORD.words(best.children("words")), best.text("transcript"))


BATCH = Dialect(
    "Deepgram",
    lambda response: response.child("results").has("channels", "utterances"),
    one_result(_read_response),
)
LIVE = Dialect("Deepgram", lambda it: it.child("channel").has("alternatives"), each(_read_live))
