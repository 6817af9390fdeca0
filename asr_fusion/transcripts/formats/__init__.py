"""The file formats, and how a file's format is told."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from asr_fusion.transcripts.formats import (
    ctm,
    json,
    kaldi,
    mlf,
    nlp,
    plain,
    stm,
    subtitles,
    trn,
)
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.records import Transcript


@dataclass(frozen=True, slots=True)
class Format:
    """A format of one system. With `one_recording`, the file names the recording."""

    read: Callable[[Source], list[Transcript]]
    write: Callable[[Sequence[Transcript]], str]
    one_recording: bool = False


FORMATS = {
    "ctm": Format(ctm.read, ctm.write),
    "stm": Format(stm.read, stm.write),
    "trn": Format(trn.read, trn.write),
    "txt": Format(kaldi.read, kaldi.write),
    "mlf": Format(mlf.read, mlf.write),
    "jsonl": Format(json.read, json.write_jsonl),
    "json": Format(json.read, json.write_json, one_recording=True),
    "srt": Format(subtitles.read, subtitles.write_srt, one_recording=True),
    "vtt": Format(subtitles.read, subtitles.write_vtt, one_recording=True),
    "plain": Format(plain.read, plain.write, one_recording=True),
    "nlp": Format(nlp.read, nlp.write, one_recording=True),
}
TABLE_SEPARATORS = {"csv": ",", "tsv": "\t"}
FORMAT_NAMES = (*FORMATS, *TABLE_SEPARATORS)


def extension(path: Path) -> str:
    """In lower case, without the dot, and looking past `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix[1:]


def extension_for(format: str) -> str:
    """The extension that files in `format` have."""
    return "txt" if format == "plain" else format


def detect(source: Source) -> str:
    """The name of the file's format: by its extension, else by its content."""
    name = extension(source.path)
    if name in FORMAT_NAMES and name != "json":
        return name
    opening = source.text.lstrip()[:20]
    if name == "json" or re.match(r'\[?\s*\{\s*"', opening):
        return "jsonl" if json.names_recordings(source) else "json"
    if opening.startswith(mlf.HEADER):
        return "mlf"
    if opening.startswith("WEBVTT"):
        return "vtt"
    if ctm.looks_like(source):
        return "ctm"
    return "trn" if trn.looks_like(source) else "txt"
