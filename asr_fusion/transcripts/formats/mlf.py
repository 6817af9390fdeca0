"""HTK master label files. Their scores are likelihoods, not confidences, and are not read."""

import logging
import re
from collections.abc import Iterator, Sequence

from asr_fusion.transcripts.formats.source import Source, file_stem, id_of_path
from asr_fusion.transcripts.records import Transcript, Word, split_words
from asr_fusion.transcripts.timing import respell

logger = logging.getLogger(__name__)

HEADER = "#!MLF!#"
_TICKS_PER_SECOND = 10_000_000
_FIELD = re.compile(r"""(["'])((?:\\.|(?!\1).)*)\1(?=[ \t]|$)|[^ \t]+""")
_ESCAPE = re.compile(rb"\\([0-3][0-7]{2}|.)")
_PATTERN = re.compile(r'"(.*\.(?:lab|rec)|\*/.*)"', re.IGNORECASE)
_SCORE = re.compile(r"[-+]?\d+(\.\d*)?(e[-+]?\d+)?")


def read(source: Source) -> list[Transcript]:
    """Of several alternatives (`///`) the first is read, and of two label levels the words."""
    strays: list[int] = []
    transcripts = source.unique(_numbered(source, strays))
    if strays:
        logger.warning(
            "%s, line %d: a label has no times and no model, unlike those around it. "
            "It is read as a word (%d in all)",
            *(source.path, strays[0], len(strays)),
        )
    return transcripts


def looks_like(source: Source) -> bool:
    return [line.upper() for line in source.opening[:1]] == [HEADER]


def write(transcripts: Sequence[Transcript]) -> str:
    lines = [HEADER]
    for item in transcripts:
        lines.append(f'"*/{file_stem(item.id)}.lab"')
        for word in item.words:
            times = [] if word.start is None or word.end is None else [word.start, word.end]
            ticks = [str(max(round(time * _TICKS_PER_SECOND), 0)) for time in times]
            lines.append(" ".join([*ticks, quoted(word.text)]))
        lines.append(".")
    return "\n".join(lines) + "\n"


def _numbered(source: Source, strays: list[int]) -> Iterator[tuple[int, Transcript]]:
    opened, id = 0, ""
    labels: list[tuple[int, str]] = []
    for number, line in source.lines():
        if line.upper() == HEADER:
            continue
        if not opened:
            if len(line) < 3 or line[0] != '"' or line[-1] != '"':
                raise source.error(number, 'an utterance begins with a line such as "*/id.lab"')
            opened, id, labels = number, id_of_path(line[1:-1]), []
        elif line == ".":
            yield opened, Transcript(id, _words(source, labels, strays))
            opened = 0
        elif _PATTERN.fullmatch(line):
            break
        else:
            labels.append((number, line))
    if opened:
        raise source.error(opened, f"'{id}' is cut off. End it with a line that holds only '.'")


def _words(source: Source, labels: list[tuple[int, str]], strays: list[int]) -> tuple[Word, ...]:
    """The words of `labels`. The lines of those that fit no level are added to `strays`."""
    rows = []
    for number, line in labels:
        if line == "///":
            break
        fields = list(_FIELD.finditer(line))
        times: list[float] = []
        while len(fields) > 1 and len(times) < 2 and fields[0][0].isdecimal():
            times.append(int(fields.pop(0)[0]) / _TICKS_PER_SECOND)
        if len(times) == 1 and fields[0][0].isdecimal():
            raise source.error(number, "two times but no word. Mend or remove the line")
        levels = [fields[0], *(field for field in fields[1:] if not _SCORE.fullmatch(field[0]))]
        start, end = (*times, None, None)[:2]
        rows.append((number, start, end, list(map(_unquoted, levels))))
    level = max((len(names) for *_, names in rows), default=1) - 1
    timed = any(start is not None for _, start, _, _ in rows)
    words: list[Word] = []
    for number, start, end, names in rows:
        if len(names) > level:
            words += respell([Word("", start, end)], split_words(names[level]))
        elif timed and start is None:
            words += map(Word, split_words(names[-1]))
            strays.append(number)
        elif words:  # A further model of the same word.
            words[-1] = Word(words[-1].text, words[-1].start, end)
    return tuple(words)


def _unquoted(field: re.Match[str]) -> str:
    return unescaped(field[2] if field[1] else field[0])


def unescaped(text: str) -> str:
    """HTK writes the bytes of other characters than ASCII as octal escapes."""
    data = _ESCAPE.sub(lambda m: bytes([int(m[1], 8)]) if len(m[1]) == 3 else m[1], text.encode())
    try:
        return data.decode()
    except UnicodeDecodeError:
        return text


def quoted(text: str, always: bool = False) -> str:
    text = re.sub(r'\\|"', r"\\\g<0>", text)
    return text if text[0].isalpha() and not always else f'"{text}"'
