"""NIST TRN, also used by Sphinx: `words (id)`, one utterance per line."""

import re
from collections.abc import Iterator, Sequence

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.formats.source import Source, one_field
from asr_fusion.transcripts.records import Transcript, columns_of
from asr_fusion.transcripts.scripts import running_text

# Sphinx writes the path's score after the id.
_ID = re.compile(r"\(\s*([^()\s]+)(?:\s+-?\d+)?\s*\)$")
_CODE = re.compile(r"[^\W\d]\d|\w[-_]\d|\d[-_]\w")


def read(source: Source) -> list[Transcript]:
    """The speaker is the part of an id before its first `-` or `_`, as in sclite."""
    return source.unique(_numbered(source))


def write(transcripts: Sequence[Transcript]) -> str:
    for item in transcripts:
        if "(" in item.id or ")" in item.id:
            raise InputError(f"the id '{item.id}' has a bracket, which TRN cannot hold. Write .txt")
    lines = (f"{running_text(columns_of(item))} ({one_field(item.id)})\n" for item in transcripts)
    return "".join(map(str.lstrip, lines))


def looks_like(source: Source) -> bool:
    """Whether most lines end in a bracketed id, and those ids differ."""
    ids = {match[1] for match in map(_ID.search, source.opening) if match}
    return 2 * len(ids) > len(source.opening)


def surely_looks_like(source: Source) -> bool:
    """Whether all lines end in an id that can be no remark, such as `(laughs)` or `(1984)`."""
    matches = map(_ID.search, source.opening)
    return looks_like(source) and all(match and _CODE.search(match[1]) for match in matches)


def _numbered(source: Source) -> Iterator[tuple[int, Transcript]]:
    for number, line in source.lines():
        match = _ID.search(line)
        if not match:
            raise source.error(number, "no id at the end. A TRN line is 'words (id)'")
        speaker, *rest = re.split(r"[-_]", match[1], maxsplit=1)
        text = line[: match.start()]
        yield number, Transcript.from_text(match[1], text, speaker if rest and speaker else None)
