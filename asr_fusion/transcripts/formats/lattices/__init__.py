"""Files of lattices: HTK's SLF and Kaldi's text form. Their readers load NumPy, so they wait."""

import re

from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.records import Transcript

KALDI_LM_WEIGHT = 10.0
"""Kaldi's files leave the scale out. Its scripts decode with this one, and score near it."""

_SLF_HEADER = re.compile(r"(VERSION|V)=\d|UTTERANCE=|(\w+=\S+\s+)*(N|NODES)=\d+\s+(L|LINKS)=\d")
_COST = r"-?(\d[\d.]*(e[-+]?\d+)?|Infinity|inf)"
_KALDI_ARC = re.compile(rf"\d+\s+\d+(\s+\S+){{1,2}}\s+{_COST},{_COST}(,[\d_]*)?")


def looks_like_slf(source: Source) -> bool:
    for line in source.opening:
        if _SLF_HEADER.match(line):
            return True
        if line[0] != "#" and not line.partition("=")[0].isalpha():
            break
    return False


def looks_like_kaldi(source: Source) -> bool:
    lines = source.opening
    if not lines or len(lines[0].split(maxsplit=1)) > 1:
        return False
    rows = [line for line in lines if len(line.split(maxsplit=1)) > 1]
    return all(row[0].isdigit() for row in rows) and any(map(_KALDI_ARC.fullmatch, rows))


def read_slf(source: Source) -> list[Transcript]:
    from asr_fusion.transcripts.formats.lattices import slf

    return slf.read(source)


def read_kaldi(source: Source) -> list[Transcript]:
    from asr_fusion.transcripts.formats.lattices import kaldi

    return kaldi.read(source)
