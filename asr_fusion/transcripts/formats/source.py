"""A decoded file on its way through a format's reader, and the checks that readers share."""

import logging
import math
import os
import re
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import islice
from pathlib import Path, PureWindowsPath

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.records import Seconds, Transcript

logger = logging.getLogger(__name__)

LINE_END = "\0"  # Decoding lets no text through that holds it.
_NO_VALUE = frozenset({"", "na", "n/a", "nan", "null", "none", "*", "-", "<na>"})
# Recognisers that sum rounded posteriors overshoot a little.
_ROUNDING = 0.05
_SAMPLE = 200
_OPENING_CHARACTERS = 1 << 16
_UNSAFE_IN_NAMES = re.compile(r'[/\\:*?"<>|\x00-\x1f]|^\.|%(?=[0-7][0-9A-F])')
# To Windows these are devices, with any extension.
_FIRST_OF_DEVICE = re.compile(r"(?ai)^(?=(con|prn|aux|nul|com[1-9]|lpt[1-9]) *(\.|$)).")


@dataclass(frozen=True)
class Source:
    path: Path
    text: str
    is_reference: bool = False
    alternations: bool = False
    punctuated: bool = False
    alternatives: bool = False

    @property
    def stem(self) -> str:
        """The id of a recording that is named after its file, which writes `/` as `%2F`."""
        return _unescaped(stem(self.path))

    def lines(self) -> Iterator[tuple[int, str]]:
        """Numbered, trimmed lines, without the blank ones and `;;` comments."""
        return _lines(self.text)

    @cached_property
    def opening(self) -> list[str]:
        """The first of the `lines`, by which the format is told at a cost that does not grow."""
        lines = [line for _, line in islice(_lines(self.text[:_OPENING_CHARACTERS]), _SAMPLE)]
        return lines[:-1] or lines if len(self.text) > _OPENING_CHARACTERS else lines

    def opens_with(self, pattern: re.Pattern[str]) -> bool:
        return bool(self.opening and pattern.match(self.opening[0]))

    def warn_of_unread(self, what: str, items: Sequence[str]) -> None:
        """Tell the user of the `items`, if any, that are left out as `what`."""
        if items:
            names = ", ".join(f"'{item[:40]}'" for item in items[:3])
            more = f" and {len(items) - 3} more" if len(items) > 3 else ""
            logger.warning("%s: not read, as %s: %s%s", self.path, what, names, more)

    def error(self, line: int | str, problem: str) -> InputError:
        """The error for a line number, or for another place such as `segment 3`."""
        place = f"line {line}" if isinstance(line, int) else line
        return InputError(f"{self.path}, {place}: {problem}")

    def number(self, value: object, line: int | str, what: str) -> float | None:
        """A finite number, or None where the file marks it as missing. Takes a decimal comma."""
        text = str(value).strip()
        if text.lower() in _NO_VALUE:
            return None
        try:
            number = float(text.replace(",", ".").replace("−", "-"))
        except ValueError:
            number = math.inf
        if math.isinf(number):
            raise self.error(line, f"the {what} '{text[:40]}' is not a number. Correct it")
        return number

    def numbers(self, texts: Sequence[str], lines: Sequence[int], what: str) -> list[float | None]:
        """`number` for a whole column."""
        if not any(texts):
            return [None] * len(texts)
        # Durations and confidences take few values, and looking one up is quicker than parsing it.
        parse = cache(float) if len(set(texts[:_SAMPLE])) < _SAMPLE // 2 else float
        try:
            values: list[float | None] = (
                list(map(parse, texts)) if all(texts) else [parse(t) if t else None for t in texts]
            )
            if math.isfinite(sum(filter(None, values))):
                return values
        except ValueError:
            pass
        return [self.number(text, line, what) for text, line in zip(texts, lines, strict=True)]

    def probabilities(
        self, values: Sequence[float | None], lines: Sequence[int | str]
    ) -> Sequence[float | None]:
        """A file's confidences in [0, 1], from probabilities, percent or natural logarithms."""
        given = [value for value in values if value is not None]
        low, high = min(given, default=0.0), max(given, default=0.0)
        if low >= 0 and high <= 1:
            return values
        if low >= 0 and high <= 1 + _ROUNDING:
            return [None if value is None else min(value, 1.0) for value in values]
        if low >= 0 and 2 < high <= 100 and 2 * sum(value > 1 for value in given) >= len(given):
            logger.warning("%s: confidences reach %g, so they are read as percent", self.path, high)
            return [None if value is None else value / 100 for value in values]
        if high <= 0:
            logger.warning(
                "%s: no confidence is above 0, so they are read as natural logarithms", self.path
            )
            return [None if value is None else math.exp(value) for value in values]
        odd = low if low < 0 else high
        raise self.error(
            lines[values.index(odd)],
            f"the confidence {odd:g} is out of range, and the file's confidences ({low:g} to "
            f"{high:g}) are not all probabilities, all percent or all log probabilities. "
            "Scale them to 0..1, or remove them",
        )

    def unique(self, numbered: Iterable[tuple[int, Transcript]]) -> list[Transcript]:
        """The transcripts, after checking that no id comes twice."""
        seen: dict[str, int] = {}
        transcripts = []
        for line, transcript in numbered:
            if transcript.id in seen:
                raise self.error(
                    line,
                    f"the id '{transcript.id}' is repeated from line {seen[transcript.id]}. "
                    "Give each utterance an id of its own",
                )
            seen[transcript.id] = line
            transcripts.append(transcript)
        return transcripts


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line and not line.startswith(";;"):
            yield number, line


def grid(fields: list[str], lines: int, width: int) -> list[list[str]] | None:
    """The columns of `fields`, if `LINE_END` parts them into `lines` lines of `width` fields.

    Most files are such a grid, and one split of the whole text is far quicker than one per line.
    """
    stride = width + 1
    if len(fields) != lines * stride - 1 or fields[width::stride].count(LINE_END) != lines - 1:
        return None
    return [fields[column::stride] for column in range(width)]


def stem(path: Path) -> str:
    """The file's name without its extension, and without `.gz`."""
    return as_text(Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem)


def as_text(file_name: str) -> str:
    """The name read as UTF-8 whatever the locale, so that it can be written into a file."""
    return os.fsencode(file_name).decode(errors="backslashreplace")


def file_stem(id: str) -> str:
    """`id` with `%XX` for whatever could leave a folder, hide a file or upset a file system."""
    stem = _UNSAFE_IN_NAMES.sub(_escaped, id)
    return _FIRST_OF_DEVICE.sub(_escaped, stem) if sys.platform == "win32" else stem


def _escaped(match: re.Match[str]) -> str:
    return f"%{ord(match[0]):02X}"


def id_of_path(path: str) -> str:
    """The id for a path that a file mentions, which may come from any operating system."""
    return _unescaped(PureWindowsPath(path).stem)


def _unescaped(stem: str) -> str:
    id = re.sub(r"%([0-7][0-9A-F])", lambda match: chr(int(match[1], 16)), stem)
    # A name such as "my%20call" was not written by `file_stem`, and stands for itself.
    safe = _UNSAFE_IN_NAMES.sub(_escaped, id)
    is_ours = stem in (safe, _FIRST_OF_DEVICE.sub(_escaped, safe))
    return unicodedata.normalize("NFC", id if is_ours else stem)


def one_field(text: str, what: str = "id") -> str:
    """`text`, checked to fit a column of a format that splits at spaces."""
    if len(text.split()) != 1 or text.startswith(";;"):
        raise InputError(
            f"the {what} '{text}' is not one word, so this format cannot hold it. "
            "Rename it, or write .csv or .jsonl"
        )
    return text


def seconds(time: Seconds) -> str:
    """A time to the millisecond, with two decimals where they are enough."""
    return f"{time:.3f}".removesuffix("0")
