"""Speechmatics' json-v2, batch and live: results that are words, entities or punctuation marks."""

from collections.abc import Iterator

from asr_fusion.transcripts.formats.json.choices import choices_of_each
from asr_fusion.transcripts.formats.json.dialect import (
    Dialect,
    Passage,
    channel_name,
    second_result,
)
from asr_fusion.transcripts.formats.json.node import Node
from asr_fusion.transcripts.formats.json.words import Fields, join
from asr_fusion.transcripts.records import Word

_RESULT = Fields(("content",), ("start_time",), ("end_time",))
_LIVE_KINDS = ("AddTranscript", "AddPartialTranscript")


def _read(messages: Iterator[Node]) -> Iterator[Passage]:
    # Final messages are read as one, since a full stop may come in the message after its word.
    final: dict[str | None, list[Node]] = {}
    partial: dict[str | None, list[Node]] = {}
    for index, message in enumerate(messages):
        if index and message.get("message") not in _LIVE_KINDS:
            raise second_result(message)
        channels = _by_channel(message)
        for channel in channels or [_channel(message, message)]:
            partial.pop(channel, None)
        target = partial if message.get("message") == "AddPartialTranscript" else final
        for channel, results in channels.items():
            target.setdefault(channel, []).extend(results)
    for group in (final, partial):
        for channel, results in group.items():
            words = join(_pieces(results))
            yield Passage(
                results[0],
                words,
                channel=channel,
                is_interim=group is partial,
                lists=choices_of_each(results),
            )


def _by_channel(message: Node) -> dict[str | None, list[Node]]:
    channels: dict[str | None, list[Node]] = {}
    for result in message.children("results"):
        channels.setdefault(_channel(message, result), []).append(result)
    return channels


def _channel(message: Node, result: Node) -> str | None:
    label = result.get("channel") or message.get("channel")
    if label is None:
        return None
    names = (
        message.child("metadata").child("transcription_config").get("channel_diarization_labels")
    )
    if isinstance(names, list) and label in names:
        return channel_name(names.index(label))
    return channel_name(label, first=1)


def _pieces(results: list[Node]) -> Iterator[Word]:
    is_open = False
    for result in results:
        best = result.first("alternatives")
        text = best.text("content")
        if result.get("type") == "punctuation":
            side = result.get("attaches_to") or "previous"
            yield Word(text if is_open or side in ("previous", "both") else f" {text}")
            is_open = side in ("next", "both")
        elif text:
            spaced = text if is_open else f" {text}"
            rating = best.number("confidence")
            yield Word(spaced, *_RESULT.span(result), rating, best.speaker("speaker"))
            is_open = False


def _matches(message: Node) -> bool:
    return (
        message.get("message") in _LIVE_KINDS
        or message.first("results").first("alternatives").has("content")
        or (message.has("job") and isinstance(message.get("results"), list))
    )


RESULTS = Dialect("Speechmatics", _matches, _read)
