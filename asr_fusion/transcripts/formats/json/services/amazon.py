"""Amazon Transcribe: items that are words or punctuation marks, with numbers as strings."""

from collections.abc import Iterator

from asr_fusion.transcripts.alternatives import Choice
from asr_fusion.transcripts.formats.json.choices import choices_in, choices_of_each
from asr_fusion.transcripts.formats.json.dialect import (
    Dialect,
    Passage,
    channel_name,
    each,
    one_result,
)
from asr_fusion.transcripts.formats.json.node import Node
from asr_fusion.transcripts.formats.json.spelling import spell
from asr_fusion.transcripts.formats.json.words import Fields, in_turns, punctuate
from asr_fusion.transcripts.records import Word

_ITEM = Fields(("content",), ("start_time",), ("end_time",), speaker=("speaker_label", "speaker"))


def _read_job(job: Node) -> Iterator[Passage]:
    results = job.child("results")
    # With several channels there is a list of labels, and each item names its speaker anyway.
    turns = results.child("speaker_labels").children("segments")
    starts = [(turn.time("start_time"), turn.speaker("speaker_label")) for turn in turns]
    channels = results.child("channel_labels").children("channels")
    for channel in channels or [results]:
        words = in_turns(_words(channel), starts)
        if not channels and not words:
            words = spell(
                [], " ".join(t.text("transcript") for t in results.children("transcripts"))
            )
        name = channel_name(channel.get("channel_label"))
        yield Passage(channel, words, channel=name, lists=_lists(channel))


def _lists(results: Node) -> list[list[Choice]]:
    if not results.source.alternatives:
        return []
    by_segment = choices_of_each(results.children("segments"), "transcript")
    return by_segment or choices_of_each(results.children("items"))


def _read_event(event: Node) -> Iterator[Passage]:
    for result in event.children("results"):
        best = result.first("alternatives")
        yield Passage(
            result,
            _words(best) or spell([], best.text("transcript")),
            channel=channel_name(result.get("channel_id")),
            is_interim=bool(result.get("is_partial")),
            lists=choices_in(result),
        )


def _words(parent: Node) -> list[Word]:
    return punctuate(map(_item, parent.children("items")))


def _item(item: Node) -> Word | str:
    best = item.first("alternatives") if item.has("alternatives") else item
    text = best.text("content", required=True)
    if item.get("type", "item_type") == "punctuation":
        return text
    return Word(text, *_ITEM.span(item), best.number("confidence"), item.speaker(*_ITEM.speaker))


BATCH = Dialect(
    "Amazon Transcribe",
    lambda job: job.child("results").has("transcripts", "items"),
    one_result(_read_job),
)
LIVE = Dialect(
    "Amazon Transcribe",
    lambda event: event.first("results").has("is_partial") or event.data == {"Results": []},
    each(_read_event),
)
