"""A service's `alternatives`, as N-best lists."""

import math
from collections.abc import Callable

from asr_fusion.transcripts.alternatives import Choice
from asr_fusion.transcripts.formats.json.node import Node
from asr_fusion.transcripts.records import split_words


def log_confidence(entry: Node) -> float | None:
    """Services write 0 for a confidence that they did not work out."""
    confidence = entry.number("confidence")
    return math.log(confidence) if confidence and confidence > 0 else None


def choices_in(
    parent: Node,
    key: str = "alternatives",
    text: tuple[str, ...] = ("transcript",),
    score: Callable[[Node], float | None] = log_confidence,
) -> list[list[Choice]]:
    """The list under `key`, for `Passage.lists`. Nothing, unless the caller wants alternatives."""
    entries = parent.get(key) if parent.source.alternatives else None
    if not isinstance(entries, list) or len(entries) < 2:
        return []
    return [[Choice(split_words(it.text(*text)), score(it)) for it in parent.children(key)]]


def choices_of_each(items: list[Node], text: str = "content") -> list[list[Choice]]:
    """The same for a passage whose words or segments each have `alternatives` of their own."""
    if not items or not items[0].source.alternatives:
        return []
    lists = [choices_in(item, text=(text,)) for item in items]
    if not any(lists):
        return []
    return [
        own[0] if own else [Choice(split_words(item.first("alternatives").text(text)))]
        for item, own in zip(items, lists, strict=True)
        if item.get("type") != "punctuation"
    ]
