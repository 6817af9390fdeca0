"""Formats that are not read. As text, their markup would pass for ids and words."""

import re
from pathlib import Path

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.formats.source import Source

_FST_MAGIC = b"\xd6\xfd\xb2\x7e"
_AS_SUBTITLES = "Export it as .srt or .vtt"
# How each opens, what it is, and what to do.
_FORMATS = (
    (r"(?i)<(\?xml|!doctype|html|tt|sami)[\s>]", "XML or HTML", _AS_SUBTITLES),
    (r"\[Script Info\]", "an ASS or SSA script", _AS_SUBTITLES),
    (r"Scenarist_SCC", "an SCC file", _AS_SUBTITLES),
    (r"\{\\rtf", "RTF", "Save it as .docx or .txt"),
    (r"SPEAKER \S+ \d+ [\d.]+ [\d.]+ <NA>", "RTTM", "It holds no words: give the transcript"),
    (r"\[?(\{'\w+': |[A-Z]\w+\(\w+=)", "a printed Python object", "Save it with json.dump"),
)


def refuse_binary(data: bytes, path: Path) -> None:
    if _FST_MAGIC in data[:1000]:
        raise InputError(
            f"{path} holds Kaldi's lattices in binary form. Write them as text with: "
            "lattice-copy 'ark:gunzip -c lat.1.gz |' ark,t:lat.1.txt"
        )


def refuse(source: Source) -> None:
    for opening, name, remedy in _FORMATS:
        if source.opens_with(re.compile(opening)):
            raise InputError(f"{source.path} is {name}, and cannot be read. {remedy}")
