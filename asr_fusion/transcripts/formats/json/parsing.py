"""From text to messages: a file's one object, the entries of its list, or its lines."""

import json
import re
from collections.abc import Iterator
from typing import Any

from asr_fusion.transcripts.formats.json.node import Node
from asr_fusion.transcripts.formats.source import Source

LINE, ENTRY = "line", "entry"
TUPLE = "tuple"
"""The key under which a message that is a list is handed on."""

# whisper.cpp leaves control characters unescaped.
_DECODER = json.JSONDecoder(strict=False)
_BETWEEN = re.compile(r"\s*(?:;;.*\s*)*+")
_LINE_OF_ITS_OWN = re.compile(r"\s*\{.*\}[ \t]*\n\s*\{")

# Parsed, a transcript takes up to seven times its length in memory, and `[{},{},...]` twenty-five.
_MAX_GROWTH = 7.5
_HARMLESS_BYTES = 200 << 20
_HARMLESS_LENGTH = 1 << 20
_BYTES_FOR = {"{": 184, "[": 72, ",": 36, '"': 12, '":': -24}


def messages(source: Source) -> Iterator[Node]:
    """The objects at the top of the file. Those that follow each other may span several lines."""
    text = source.text
    _refuse_dense_text(source)
    start, line = _skip(text, 0), 1
    counted = 0
    is_lone = not is_named_as_lines(source)
    while start < len(text):
        line += text.count("\n", counted, start)
        value, end = _decode(source, text, start, line)
        counted, start = start, _skip(text, end)
        is_lone = is_lone and start == len(text)
        if isinstance(value, list):
            for position, entry in enumerate(value, 1):
                yield _message(source, entry, ENTRY, position)
        else:
            yield _message(source, value, "" if is_lone else LINE, line)


def is_named_as_lines(source: Source) -> bool:
    return source.path.name.lower().removesuffix(".gz").endswith(".jsonl")


def first_entry(opening: str) -> str:
    """The opening of a list, as a list of its first entry alone."""
    try:
        _, end = _DECODER.raw_decode(opening, _skip(opening, 1))
    except (ValueError, RecursionError):
        return opening
    return f"{opening[:end]}]"


def _skip(text: str, position: int) -> int:
    match = _BETWEEN.match(text, position)
    return match.end() if match else position


def _decode(source: Source, text: str, start: int, line: int) -> tuple[Any, int]:
    try:
        return _DECODER.raw_decode(text, start)
    except json.JSONDecodeError as error:
        line += text.count("\n", start, min(error.pos, len(text.rstrip())))
        problem = f"not valid JSON ({error.msg.removesuffix(' at')}). Mend it, or save it again"
    except RecursionError:
        problem = "this JSON is too deep to be a transcript. Check the path"
    except ValueError:
        problem = "a number is too long. Correct it"
    raise source.error(line, problem)


def _message(source: Source, value: object, name: str, position: int) -> Node:
    if isinstance(value, str) and value.startswith("{"):  # Vosk and Azure return JSON as a string.
        _refuse_dense(source, value, position)
        value, _ = _decode(source, value, 0, position)
    if isinstance(value, list):
        value = {TUPLE: value}
    if not isinstance(value, dict):
        problem = 'expected an object such as {"id": "a", "text": "yes"}'
        raise source.error(f"{name or LINE} {position}", problem)
    return Node(value, source, name, position)


def _refuse_dense_text(source: Source) -> None:
    text = source.text
    if len(text) > _HARMLESS_LENGTH:
        parts = text.split("\n") if _LINE_OF_ITS_OWN.match(text, 0, _HARMLESS_LENGTH) else [text]
        for line, part in enumerate(parts, 1):
            _refuse_dense(source, part, line)


def _refuse_dense(source: Source, text: str, line: int) -> None:
    """Counting brackets tells what parsing would cost, before the memory is spent."""
    if len(text) <= _HARMLESS_LENGTH:
        return
    needed = sum(size * text.count(mark) for mark, size in _BYTES_FOR.items())
    if needed > max(_HARMLESS_BYTES, _MAX_GROWTH * len(text)):
        raise source.error(
            line,
            "this JSON is over the limit: it holds too many values to be a transcript. "
            "Split it into files or lines of one recording each",
        )
