"""One JSON object on its way through a reader: typed fields, and errors that name its place."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cache
from typing import Any

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.limits import MAX_WORDS
from asr_fusion.transcripts.records import Seconds

_MAX_CHARACTERS = 50 * MAX_WORDS
_NOT_WORDS = ("punctuation", "punct", "spacing")
_NO_SPEAKER = frozenset({"", "?", "uu", "unknown"})
_NUMBER = r"(\d{1,12}(?:[.,]\d+)?)"
# Each gives hours, minutes and seconds: "1.300s", ISO 8601's "PT1M2.5S", and "00:01:02,500".
_TIMES = (
    re.compile(rf"()(){_NUMBER}s"),
    re.compile(rf"PT(?:{_NUMBER}H)?(?:{_NUMBER}M)?(?:{_NUMBER}S)?"),
    re.compile(rf"(?:{_NUMBER}:)?{_NUMBER}:{_NUMBER}"),
)


@dataclass(slots=True)
class Node:
    """Keys are asked for in snake_case, and also found in camelCase and PascalCase.

    Where a method takes several keys, the first that has a value counts.
    """

    data: dict[str, Any]
    source: Source
    name: str = ""
    """What such an object is called: `line` or `entry` at the top, else its parent's key."""
    position: int | None = None
    parent: "Node | None" = None

    @property
    def place(self) -> str:
        """Such as `word 3 of segment 1 of 'call'`."""
        if not self.name:
            return f"'{self.source.stem}'"
        own = f"'{self.name}'"
        if self.position is not None:
            own = f"{self.name.removesuffix('s')} {self.position}"
        return f"{own} of {self.parent.place}" if self.parent else own

    def error(self, problem: str) -> InputError:
        return self.source.error(self.place, problem)

    def too_long(self) -> InputError:
        return self.error(f"this is over the limit of {MAX_WORDS:,} words. Split the recording")

    def has(self, *keys: str) -> bool:
        return not self.data.keys().isdisjoint(_spellings(keys))

    def get(self, *keys: str) -> Any:
        for key in _spellings(keys):
            if (value := self.data.get(key)) is not None:
                return value
        return None

    def child(self, *keys: str) -> "Node":
        """The object under a key, or an empty one."""
        value = self.get(*keys)
        return Node(value if isinstance(value, dict) else {}, self.source, keys[0], None, self)

    def member(self, key: str) -> "Node":
        """`child` for a key that is data, such as a file's name, and so has one spelling."""
        value = self.data[key]
        return Node(value if isinstance(value, dict) else {}, self.source, cleaned(key), None, self)

    def first(self, *keys: str) -> "Node":
        """The first object of a list, or an empty one. Alternatives come with the best first."""
        value = self.get(*keys)
        found = isinstance(value, list) and value and isinstance(value[0], dict)
        return Node(value[0] if found else {}, self.source, keys[0], 1, self)

    def children(self, *keys: str, fields: tuple[str, ...] = ()) -> list["Node"]:
        """The objects of the first list that has any. `fields` names the parts of a tuple."""
        key = next((key for key in _spellings(keys) if self.data.get(key)), None)
        if key is None:
            return []
        items = self.data[key]
        if isinstance(items, list) and len(items) > MAX_WORDS and _has_too_many(items):
            raise self.too_long()
        if fields and isinstance(items, list):
            items = [
                dict(zip(fields, item, strict=False)) if isinstance(item, list) else item
                for item in items
            ]
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            raise self.error(f"'{key}' must be a list of objects. Save the file again")
        return [Node(item, self.source, key, n, self) for n, item in enumerate(items, 1)]

    def text(self, *keys: str, required: bool = False) -> str:
        """JSON's null is no text."""
        return cleaned(self.raw_text(*keys, required=required))

    def raw_text(self, *keys: str, required: bool = False) -> str:
        """Text that may hold a part of a character."""
        value = self.get(*keys)
        if isinstance(value, str):
            if len(value) > MAX_WORDS and _is_too_long(value):
                raise self.too_long()
            return value
        if isinstance(value, list | dict) or (required and not self.has(*keys)):
            raise self.error(f"expected text under '{keys[0]}'. Add it, or save the file again")
        return "" if value is None else str(value)

    def speaker(self, *keys: str) -> str | None:
        """A name or a number, unless it is a service's word for nobody in particular."""
        value = self.get(*keys)
        if value is None:
            return None
        if isinstance(value, float):  # As pandas writes a column of numbers with gaps.
            return None if math.isnan(value) else f"{value:g}"
        label = (
            self.child(*keys).text("name", "id") if isinstance(value, dict) else self.text(*keys)
        )
        return None if label.lower() in _NO_SPEAKER else label

    def number(self, *keys: str) -> float | None:
        value = self.get(*keys)
        if value is None or (type(value) is float and math.isfinite(value)):
            return value
        if isinstance(value, list | dict):
            raise self.error(f"expected a number under '{keys[0]}'. Correct it")
        try:
            if math.isfinite(number := float(value)):
                return number
        except (ValueError, OverflowError):
            pass
        return self.source.number(value, self.place, keys[0])

    def time(self, *keys: str, per_second: int = 1) -> Seconds | None:
        """A time that spells out its unit, or a bare number of which `per_second` make a second."""
        value = self.get(*keys)
        if value is None:
            return None
        if isinstance(value, dict) and value.keys() <= {"seconds", "nanos"}:  # From Protobuf.
            parts = self.child(*keys)
            return (parts.number("seconds") or 0.0) + (parts.number("nanos") or 0.0) / 1e9
        if isinstance(value, str) and len(value) < 40:
            for pattern in _TIMES:
                if match := pattern.fullmatch(value):
                    hours, minutes, rest = (
                        float(n.replace(",", ".") or 0) for n in match.groups("")
                    )
                    return 3600 * hours + 60 * minutes + rest
        number = self.number(*keys)
        return None if number is None else number / per_second


def cleaned(text: str) -> str:
    """Escapes can spell decomposed accents, and half a surrogate pair, which no file can hold."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", text.encode(errors="replace").decode())


def _has_too_many(items: list[Any]) -> bool:
    """Spaces and punctuation marks may be items too, and do not count."""
    marks = sum(isinstance(item, dict) and item.get("type") in _NOT_WORDS for item in items)
    return len(items) - marks > MAX_WORDS


def _is_too_long(text: str) -> bool:
    return len(text) > _MAX_CHARACTERS or len(text.split(maxsplit=MAX_WORDS)) > MAX_WORDS


@cache
def _spellings(keys: tuple[str, ...]) -> tuple[str, ...]:
    """Each service's SDKs rename its keys to suit their languages."""
    spellings = []
    for key in keys:
        pascal = key.title().replace("_", "")
        spellings += [key, key[0] + pascal[1:], pascal]
    return tuple(dict.fromkeys(spellings))
