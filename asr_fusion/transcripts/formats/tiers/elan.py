"""ELAN's `.eaf`: XML in which annotations point at time slots, or at other annotations."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import TYPE_CHECKING, TypeAlias

from asr_fusion.transcripts.formats.office import parse_xml
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.formats.tiers.speech import Tier, speech_of
from asr_fusion.transcripts.formats.turns import Turn
from asr_fusion.transcripts.records import Seconds, Transcript

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_Span: TypeAlias = tuple[Seconds | None, Seconds | None]
_MAX_DEPTH = 20


def looks_like(source: Source) -> bool:
    return (
        source.opens_with(re.compile("<[?!A]")) and "<ANNOTATION_DOCUMENT" in source.text[:10_000]
    )


def read(source: Source) -> list[Transcript]:
    if not source.opening:
        return [Transcript(source.stem)]
    root = parse_xml(source.text.strip(), source.path)
    if root.tag != "ANNOTATION_DOCUMENT":
        raise source.error(1, "this XML is not ELAN's. Export the transcript as .eaf or .srt")
    timeline = _Timeline(source, root)
    tiers = [
        Tier(
            tier.get("TIER_ID", ""),
            list(timeline.turns(tier)),
            tier.get("PARTICIPANT"),
            is_dependent="PARENT_REF" in tier.attrib,
        )
        for tier in root.iter("TIER")
    ]
    return [speech_of(source, tiers)]


class _Timeline:
    def __init__(self, source: Source, root: "Element") -> None:
        self._source = source
        self._annotations = {
            it.get("ANNOTATION_ID"): it for it in root.iterfind("TIER/ANNOTATION/*")
        }
        self._times: dict[str | None, Seconds | None] = {}
        for slot in root.iter("TIME_SLOT"):
            name = slot.get("TIME_SLOT_ID")
            ms = source.number(slot.get("TIME_VALUE"), f"time slot '{name}'", "time")
            self._times[name] = None if ms is None else ms / 1000

    def turns(self, tier: "Element") -> Iterator[Turn]:
        """Annotations that divide one span, or that meet at slots with no time, make one turn."""
        texts: list[str] = []
        begun: Seconds | None = None
        for (start, end), annotations in groupby(tier.iterfind("ANNOTATION/*"), self._span):
            begun = begun if texts or start is None else start
            texts += (it.findtext("ANNOTATION_VALUE") or "" for it in annotations)
            if end is not None:
                yield Turn(" ".join(texts), begun, max(end, begun or 0.0))
                texts, begun = [], end
        if texts:
            yield Turn(" ".join(texts), begun)

    def _span(self, annotation: "Element") -> _Span:
        name = annotation.get("ANNOTATION_ID")
        for _ in range(_MAX_DEPTH):
            annotation = self._annotations.get(annotation.get("ANNOTATION_REF", ""), annotation)
        slots = annotation.get("TIME_SLOT_REF1", ""), annotation.get("TIME_SLOT_REF2", "")
        if not all(slot in self._times for slot in slots):
            problem = "it points at no time slot. Open the file in ELAN and save it again"
            raise self._source.error(f"annotation '{name}'", problem)
        return self._times[slots[0]], self._times[slots[1]]
