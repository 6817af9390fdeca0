"""Amberscript: segments of words, and a list of the speakers' names. Its `id` is the job's."""

from collections.abc import Iterator

from asr_fusion.transcripts.formats.json.dialect import Dialect, Passage, one_result
from asr_fusion.transcripts.formats.json.node import Node
from asr_fusion.transcripts.formats.json.words import Fields, spoken_by

_WORD = Fields(("text",), duration=("duration",), confidence=("conf",))


def _read(export: Node) -> Iterator[Passage]:
    names = {it.speaker("spkid"): it.speaker("name") for it in export.children("speakers")}
    for segment in export.children("segments"):
        speaker = segment.speaker("speaker")
        words = _WORD.words(segment.children("words"))
        yield Passage(segment, spoken_by(words, names.get(speaker) or speaker))


def _matches(export: Node) -> bool:
    word = export.first("segments").first("words")
    is_named = export.first("speakers").has("spkid") or word.has("pristine")
    return is_named or (export.has("record_id") and export.has("start_time_offset"))


EXPORT = Dialect("Amberscript", _matches, one_result(_read))
