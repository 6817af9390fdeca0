"""The ARPA text format of n-gram models. Its files hold base-10 logs; we hold natural ones."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

from asr_fusion.base.errors import InputError
from asr_fusion.language.characters import canonical
from asr_fusion.transcripts.decoding import read_text

Ngram: TypeAlias = tuple[str, ...]

START, END, UNKNOWN = "<s>", "</s>", "<unk>"
_LN_10 = math.log(10)
NEVER = -99 * _LN_10
"""The format's finite stand-in for the log of zero."""

_MARKERS = {marker.upper(): marker for marker in (START, END, UNKNOWN)}
_COUNT = re.compile(r"ngram\s+(\d+)\s*=\s*(\d+)", re.IGNORECASE)
_SECTION = re.compile(r"\\(\d+)-grams:", re.IGNORECASE)


def read_ngrams(path: Path, encoding: str | None) -> dict[Ngram, tuple[float, float]]:
    """Each n-gram's natural-log probability and back-off weight."""
    text = canonical(read_text(path, encoding))
    lines = [line.strip() for line in text.split("\n")]
    start = next((index for index, line in enumerate(lines) if line.lower() == "\\data\\"), None)
    if start is None:
        raise InputError(f"{path}: not an ARPA language model, as it has no \\data\\ line")
    declared: dict[int, int] = {}
    found: Counter[int] = Counter()
    ngrams: dict[Ngram, tuple[float, float]] = {}
    order = 0
    for number, line in enumerate(lines[start + 1 :], start=start + 2):
        if line.lower() == "\\end\\":
            break
        if section := _SECTION.fullmatch(line):
            order = int(section[1])
        elif not order and (count := _COUNT.fullmatch(line)):
            declared[int(count[1])] = int(count[2])
        elif line:
            try:
                ngram, ngrams[ngram] = _parse_entry(line.split(), order)
            except ValueError:
                raise InputError(
                    f"{path}, line {number}: expected a log probability, {order} word(s) and an "
                    f"optional back-off weight, but found '{line[:60]}'"
                ) from None
            found[order] += 1
    for order, expected in declared.items():
        if found[order] < expected:
            raise InputError(
                f"{path}: declares {expected} {order}-grams but holds {found[order]}; "
                "the file seems cut short"
            )
    if not found[1]:
        raise InputError(f"{path}: holds no 1-grams")
    return ngrams


def _parse_entry(fields: list[str], order: int) -> tuple[Ngram, tuple[float, float]]:
    if not order or len(fields) - order not in (1, 2):
        raise ValueError("wrong number of fields")
    probability, backoff = float(fields[0]), float(fields[-1]) if len(fields) > order + 1 else 0.0
    if not (probability < 1e-3 and backoff < math.inf):
        raise ValueError("not a log probability")
    ngram = tuple([_MARKERS.get(word, word) for word in fields[1 : order + 1]])
    return ngram, (max(probability * _LN_10, NEVER), max(backoff * _LN_10, NEVER))


def format_ngrams(ngrams: Mapping[Ngram, tuple[float, float]], order: int) -> str:
    """The text of an ARPA file, with n-grams sorted."""
    sections: dict[int, list[str]] = {length: [] for length in range(1, order + 1)}
    for ngram, (probability, backoff) in sorted(ngrams.items()):
        tail = f"\t{backoff / _LN_10:.7f}" if len(ngram) < order else ""
        sections[len(ngram)].append(f"{probability / _LN_10:.7f}\t{' '.join(ngram)}{tail}")
    lines = ["\\data\\", *(f"ngram {length}={len(rows)}" for length, rows in sections.items())]
    for length, rows in sections.items():
        lines += ["", f"\\{length}-grams:", *rows]
    return "\n".join([*lines, "", "\\end\\", ""])
