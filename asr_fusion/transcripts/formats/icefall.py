"""icefall's `recogs-*.txt`: for each utterance a line `ID: ref=[...]` and one `ID: hyp=[...]`."""

import ast
import re
from collections.abc import Iterator

from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.records import Transcript, Word, split_words
from asr_fusion.transcripts.timing import respell

_LINE = re.compile(r"(\S+):\s+((?:timestamp_)?(?:ref|hyp))=(.*)")
_TIME = re.compile(r"\d{1,9}\.\d+")


def looks_like(source: Source) -> bool:
    return source.opens_with(_LINE)


def read(source: Source) -> list[Transcript]:
    """References are the `ref` lines, and hypotheses the `hyp` lines."""
    return source.unique(_numbered(source, "ref" if source.is_reference else "hyp"))


def _numbered(source: Source, key: str) -> Iterator[tuple[int, Transcript]]:
    rows = []
    for number, line in source.lines():
        if not (match := _LINE.fullmatch(line)):
            raise source.error(number, "expected a line such as \"ID: hyp=['A', 'B']\". Mend it")
        rows.append((number, match[1], match[2], match[3]))
    times = {id: value for _, id, name, value in rows if name == f"timestamp_{key}"}
    complete = {id for _, id, name, _ in rows if name == key}
    for number, id, name, value in rows:
        if id not in complete:
            raise source.error(number, f"'{id}' has no '{key}=' line. Add it, or remove this one")
        if name == key:
            yield number, Transcript(id, _words(_tokens(source, number, value), times.get(id, "")))


def _tokens(source: Source, line: int, value: str) -> list[str]:
    if not value.startswith("["):
        return split_words(value)
    try:
        return list(map(str, ast.literal_eval(value)))
    except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        raise source.error(line, "the list of words is broken or cut off. Mend it") from None


def _words(tokens: list[str], timestamps: str) -> tuple[Word, ...]:
    """`timestamps` lists a start for each token, or a start and an end."""
    times = list(map(float, _TIME.findall(timestamps)))
    width = 2 if "(" in timestamps else 1
    if len(times) != width * len(tokens):
        return tuple(map(Word, split_words(" ".join(tokens))))
    ends = times[1::2] if width == 2 else [*times[1:], None]
    return tuple(
        word
        for token, start, end in zip(tokens, times[::width], ends, strict=False)
        for word in respell([Word("", start, end)], split_words(token))
    )
