"""The file formats, and how a file's format is told."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from asr_fusion.transcripts.formats import (
    ctm,
    icefall,
    json,
    kaldi,
    lattices,
    mlf,
    nlp,
    stm,
    subtitles,
    table,
    trn,
)
from asr_fusion.transcripts.formats.prose import console, meeting, plain
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.formats.tiers import elan, praat
from asr_fusion.transcripts.records import Transcript


@dataclass(frozen=True, slots=True)
class Format:
    """A format of one system.

    With `one_recording`, the file names the recording, and `write` gets its segments or channels.
    """

    read: Callable[[Source], list[Transcript]]
    write: Callable[[Sequence[Transcript]], str] | None = None
    one_recording: bool = False
    extension: str | None = None
    """Where it is not the format's name."""


FORMATS = {
    "ctm": Format(ctm.read, ctm.write),
    "stm": Format(stm.read, stm.write),
    "trn": Format(trn.read, trn.write),
    "txt": Format(kaldi.read, kaldi.write),
    "mlf": Format(mlf.read, mlf.write),
    "jsonl": Format(json.read, json.write_jsonl),
    "json": Format(json.read, json.write_json, one_recording=True),
    "seglst": Format(json.read, json.write_seglst, extension="seglst.json"),
    "srt": Format(subtitles.read, subtitles.write_srt, one_recording=True),
    "vtt": Format(subtitles.read, subtitles.write_vtt, one_recording=True),
    "plain": Format(plain.read, plain.write, one_recording=True, extension="txt"),
    "nlp": Format(nlp.read, nlp.write, one_recording=True),
    "textgrid": Format(praat.read, praat.write, one_recording=True, extension="TextGrid"),
    "eaf": Format(elan.read, one_recording=True),
    "console": Format(console.read, one_recording=True, extension="txt"),
    "meeting": Format(meeting.read, one_recording=True, extension="txt"),
    "icefall": Format(icefall.read, extension="txt"),
    "nbest": Format(kaldi.read_best, extension="txt"),
    "slf": Format(lattices.read_slf, one_recording=True),
    "kaldi-lattice": Format(lattices.read_kaldi, extension="txt"),
}
TABLE_SEPARATORS = {"csv": ",", "tsv": "\t"}
FORMAT_NAMES = (*(name for name, format in FORMATS.items() if format.write), *TABLE_SEPARATORS)
"""Those that are written as well as read."""
INPUT_FORMAT_NAMES = (*FORMATS, *TABLE_SEPARATORS)
EXTENSIONS = (*FORMAT_NAMES, "eaf", "slf", "lat", "xlsx", "xls", "docx")

# What a file shows by one of these, it is, whatever its name.
_SIGNATURES = {
    "vtt": subtitles.looks_like_vtt,
    "srt": subtitles.looks_like_srt,
    "mlf": mlf.looks_like,
    "textgrid": praat.looks_like,
    "eaf": elan.looks_like,
    "nlp": nlp.looks_like,
    "icefall": icefall.looks_like,
    "json": json.looks_like,
    "slf": lattices.looks_like_slf,
    "kaldi-lattice": lattices.looks_like_kaldi,
}
# These count where the extension says nothing.
_RESEMBLANCES = {
    "csv": table.looks_like,
    "console": console.looks_like,
    "ctm": ctm.looks_like,
    "stm": stm.looks_like,
    "meeting": meeting.looks_like,
    "trn": trn.surely_looks_like,
}
# These also overrule an extension that the content does not bear out.
_UNMISTAKABLE = ("csv", "console", "ctm", "stm")


def extension(path: Path) -> str:
    """In lower case, without the dot, and looking past `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix[1:]


def extension_for(format: str) -> str:
    """The extension that files in `format` have."""
    return (format in FORMATS and FORMATS[format].extension) or format


def detect(source: Source) -> str:
    """The name of the file's format. Text that is no other, with ids or without, is `txt`."""
    named = extension(source.path)
    name = next((name for name, fits in _SIGNATURES.items() if fits(source)), None)
    if name is None and named != "txt" and named in (*FORMAT_NAMES, "eaf", "slf"):
        suspects = () if _resembles(source, named) else _UNMISTAKABLE
        name = next((other for other in suspects if _resembles(source, other)), named)
    name = name or next((name for name, fits in _RESEMBLANCES.items() if fits(source)), None)
    if name in ("json", "jsonl", "seglst"):
        return "jsonl" if json.names_recordings(source) else "json"
    return name or ("trn" if named not in ("txt", "docx") and trn.looks_like(source) else "txt")


def is_surely(source: Source, name: str) -> bool:
    """Whether the file shows the format `name` by a signature, or by both its name and content."""
    if any(fits(source) for fits in _SIGNATURES.values()):
        return True
    return extension(source.path) == name and _resembles(source, name)


def _resembles(source: Source, name: str) -> bool:
    fits = _RESEMBLANCES.get("csv" if name in TABLE_SEPARATORS else name)
    return fits is not None and fits(source)
