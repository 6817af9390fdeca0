"""The ARPA text format of n-gram models. Its files hold base-10 logs; we hold natural ones."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import numpy as np

from asr_fusion.base.errors import InputError
from asr_fusion.language.text_blocks import text_blocks
from asr_fusion.language.trie import LARGE, NgramTrie, Rows

START, END, UNKNOWN = "<s>", "</s>", "<unk>"
_LN_10 = math.log(10)
NEVER = -99 * _LN_10
"""The format's finite stand-in for the log of zero."""

MARKERS = {marker.upper(): marker for marker in (START, END, UNKNOWN)}
"""By the upper-case spelling that some toolkits use."""

_COUNT = re.compile(rb"ngram\s+(\d+)\s*=\s*(\d+)", re.IGNORECASE)
_HEADING = re.compile(rb"\n[^\S\n]*\\(data\\|end\\|[1-9]\d?-grams:)[^\S\n]*(?=\n)", re.IGNORECASE)
_INTERMEDIATE = re.compile(rb"^\s*([iq]ARPA)\b", re.MULTILINE)


def read_ngrams(path: Path, encoding: str | None) -> NgramTrie:
    """Only ASCII white space separates fields, so a word may hold a no-break space."""
    declared: dict[int, int] = {}
    tables: dict[int, list[Rows]] = defaultdict(list)
    numbers: dict[bytes, int] = defaultdict(count().__next__)
    for length, line, text in _stretches(path, encoding):
        if not length:
            declared |= _parse_counts(text, path, line)
            continue
        precision = np.float32 if sum(declared.values()) > LARGE else np.float64
        try:
            tables[length].append(_parse_entries(text, length, numbers, precision))
        except ValueError:
            raise _first_fault(text, length, path, line) from None
    found = {length: sum(len(rows.words) for rows in own) for length, own in tables.items()}
    for length, expected in declared.items():
        if found.get(length, 0) < expected:
            raise InputError(
                f"{path}: declares {expected} {length}-grams but holds {found.get(length, 0)}; "
                "the file seems cut short"
            )
    if not found.get(1):
        raise InputError(f"{path}: holds no 1-grams")
    spelled = [MARKERS.get(word, word) for word in map(bytes.decode, numbers)]
    places = {word: place for place, word in enumerate(sorted(set(spelled)))}
    renumbered = np.array([places[word] for word in spelled], np.int32)
    joined = []
    for length in range(1, max(length for length in found if found[length]) + 1):
        blocks = tables.pop(length, None) or [_parse_entries(b"", length, numbers, precision)]
        words, log_probs, backoffs = map(np.concatenate, zip(*blocks, strict=True))
        joined.append(Rows(renumbered[words], log_probs, backoffs))
    del blocks, words
    return NgramTrie.from_rows(list(places), joined)


def _stretches(path: Path, encoding: str | None) -> Iterator[tuple[int, int, bytes]]:
    """Whole lines after `\\data\\`: their section (0 for the counts), first number, and text."""
    section = None
    for first_line, block in text_blocks(path, encoding):
        line = first_line - 1
        # Texts and headings take turns. Each text starts with the end of the line before it.
        parts = _HEADING.split(f"\n{block}\n".encode())
        for heading, text in zip([b"", *parts[1::2]], parts[::2], strict=True):
            line += bool(heading)
            if section is None:
                section = 0 if heading.lower() == b"data\\" else None
            elif heading.lower() == b"end\\":
                return
            elif heading[:1].isdigit():
                section = int(heading.partition(b"-")[0])
            if section is not None:
                yield section, line, text
            elif kind := _INTERMEDIATE.search(text):
                raise InputError(
                    f"{path}: is in IRSTLM's own format {kind[1].decode()}, whose numbers are not "
                    "those of ARPA; convert it with `compile-lm --text=yes IN OUT`"
                )
            line += text.count(b"\n")
    if section is None:
        raise InputError(f"{path}: not an ARPA language model, as it has no \\data\\ line")


def _parse_counts(text: bytes, path: Path, first_line: int) -> Iterator[tuple[int, int]]:
    for number, line in enumerate(map(bytes.strip, text.split(b"\n")), start=first_line):
        if declared := _COUNT.fullmatch(line):
            yield int(declared[1]), int(declared[2])
        elif line:
            raise InputError(
                f"{path}, line {number}: expected `ngram 1=COUNT` or `\\1-grams:`, "
                f"but found '{line.decode()[:60]}'"
            )


def _parse_entries(text: bytes, length: int, numbers: dict[bytes, int], precision: type) -> Rows:
    """Raises `ValueError` if any line is wrong. New words are added to `numbers`."""
    signs = np.frombuffer(b"\n" + text + b"\n", np.uint8)
    is_space = (signs == ord(" ")) | ((signs >= ord("\t")) & (signs <= ord("\r")))
    field_starts = np.flatnonzero(is_space[:-1] & ~is_space[1:])
    firsts = np.searchsorted(field_starts, np.flatnonzero(signs == ord("\n")))
    sizes = np.diff(firsts)
    firsts, sizes = firsts[:-1][sizes > 0], sizes[sizes > 0]
    has_backoff = sizes == length + 2
    if not np.all(has_backoff | (sizes == length + 1)):
        raise ValueError("wrong number of fields")
    fields = np.fromiter(text.split(), object, len(field_starts))
    log_probs, backoffs = fields[firsts].astype(float), np.zeros(len(firsts))
    backoffs[has_backoff] = fields[firsts[has_backoff] + length + 1].astype(float)
    if not np.all((log_probs < 1e-3) & (backoffs < math.inf)):
        raise ValueError("not a log probability")
    spelled = fields[firsts[:, None] + np.arange(1, length + 1)].ravel().tolist()
    words = np.fromiter(map(numbers.__getitem__, spelled), np.int32, len(spelled))
    natural = np.maximum(np.stack([log_probs, backoffs]) * _LN_10, NEVER)
    return Rows(words.reshape(-1, length), *natural.astype(precision))


def _first_fault(text: bytes, length: int, path: Path, first_line: int) -> InputError:
    """The error for the first line of `text` that is wrong, found by halving."""
    lines = text.split(b"\n")
    while len(lines) > 1:
        half = len(lines) // 2
        try:
            _parse_entries(b"\n".join(lines[:half]), length, defaultdict(int), float)
            lines, first_line = lines[half:], first_line + half
        except ValueError:
            lines = lines[:half]
    return InputError(
        f"{path}, line {first_line}: expected a log probability, {length} word(s) and an "
        f"optional back-off weight, but found '{lines[0].strip().decode()[:60]}'"
    )


def format_ngrams(trie: NgramTrie) -> Iterator[str]:
    """The text of an ARPA file, piece by piece, with n-grams sorted."""
    words, lengths = np.array(trie.words, object), range(1, trie.order + 1)
    yield "\\data\\\n"
    for length in lengths:
        yield f"ngram {length}={sum(len(rows.words) for rows in trie.rows(length))}\n"
    for length in lengths:
        yield f"\n\\{length}-grams:\n"
        line = "{:.7f}\t{}\t{:.7f}\n" if length < trie.order else "{:.7f}\t{}\n"
        for rows in trie.rows(length):
            log_probs, backoffs = ((logs.astype(float) / _LN_10).tolist() for logs in rows[1:])
            ngrams = map(" ".join, words[rows.words].tolist())
            yield "".join(map(line.format, log_probs, ngrams, backoffs))
    yield "\n\\end\\\n"
