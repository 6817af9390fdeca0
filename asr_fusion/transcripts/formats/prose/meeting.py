"""The text exports of meeting tools and editors, which head each turn with a name and a time."""

import logging
import re
from collections.abc import Sequence
from typing import NamedTuple

from asr_fusion.transcripts.formats.labels import is_name
from asr_fusion.transcripts.formats.passages import ends_sentence
from asr_fusion.transcripts.formats.prose.plain import spoken, without_notices
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.formats.turns import Turn, clock_time, recording
from asr_fusion.transcripts.records import Seconds, Transcript

logger = logging.getLogger(__name__)

_CLOCK = r"(?:\d{1,2}:)?\d{1,3}:\d\d(?:[.,]\d{1,3})?"
_FIELDS = {
    "TIME": rf"(?P<start>{_CLOCK})(?::\d\d)?(?:(?: ?[-–] ?|,)(?P<end>{_CLOCK}))?",
    "NAME": r"(?P<name>[^\W\d][^:\[\]\t]{0,59}?)",
    "TEXT": r"(?P<text>.*)",
}
_DAY: Seconds = 86_400
_MAX_PREAMBLE = 20


class _Layout(NamedTuple):
    pattern: re.Pattern[str]
    # A sentence or an id could look the same, so the name must look like one, and heads recur.
    is_loose: bool


def _layout(template: str, is_loose: bool = False) -> _Layout:
    return _Layout(
        re.compile(re.sub("|".join(_FIELDS), lambda m: _FIELDS[m[0]], template)), is_loose
    )


_SAVED_CAPTIONS = _layout(r"\[NAME\] TIME")  # Zoom, with the time of day
_NAMED = (
    _SAVED_CAPTIONS,
    # ELAN's tab-delimited text, in which each time may come again in seconds
    _layout(
        rf"NAME\t[^\t]*\t(?P<start>{_CLOCK})\t(?:[\d.]+\t)?(?P<end>{_CLOCK})\t(?:[\d:.]+\t)*TEXT"
    ),
    _layout(r"NAME(?:\s{2,}|\t)TIME"),  # Otter, Teams
    _layout(r"NAME:? ?[(\[]TIME[)\]]:?"),  # Rev
    _layout(r"NAME: ?[(\[]TIME[)\]]TEXT"),  # Sonix, Descript
    _layout(r"\[?NAME\]? ?[(\[]TIME[)\]]:TEXT"),
    _layout(r"\[NAME\] [(\[]TIME[)\]]TEXT"),
    _layout(r"NAME:(?:\s{2,}|\t)TIME(?:\s{2,}|\t)TEXT"),  # Rev, in columns
    _layout(r"TIME\tNAME:?\tTEXT"),
    _layout(r"NAME(?: [-–|])? TIME", is_loose=True),  # Fireflies, Notta
    _layout(r"NAME\s{2,}TIME\s*TEXT", is_loose=True),  # Teams, pasted
    _layout(r"\[?TIME\]?(?: [-–|])?\s+NAME(?<![.,?!…])", is_loose=True),  # Fathom, Trint, Word
)
_UNNAMED = (
    _layout(r"(?:\*\*)?[(\[]TIME[)\]](?:\*\*)?:?(?: -)?TEXT"),  # Descript, Rev, LRC
    _layout(r"TIME"),  # Google Meet, YouTube
    _layout(r"TIME(?: [-–])?\s+TEXT", is_loose=True),  # Zoom's captions
)


def looks_like(source: Source) -> bool:
    lines = source.opening
    if not any(re.search(r"\d:\d\d", line[:100]) for line in lines[: _MAX_PREAMBLE + 1]):
        return False
    layouts = _layouts(lines)
    heads = [_head(line, layouts) for line in lines]
    has_speech = any(head is None or head.text for head in heads)
    count = len(heads) - heads.count(None)
    return has_speech and (heads[0] is not None or count > 1) and any(heads[: _MAX_PREAMBLE + 1])


def read(source: Source) -> list[Transcript]:
    layouts = _layouts(source.opening)
    turns = [_head(line, layouts) or Turn(line) for line in without_notices(source)]
    if _SAVED_CAPTIONS in layouts:
        turns = _from_first_caption(source, turns)
    turns = _without_preamble(source, _with_names_above(turns))
    heads = [turn for turn in turns if turn.start is not None]
    blocks = None if any(head.speaker for head in heads) else len(heads)
    return [recording(source, spoken(source, _under_their_heads(turns), blocks))]


def _layouts(lines: Sequence[str]) -> list[_Layout]:
    """The commonest layout with a name, and those without one, which continue a speaker's turn."""

    def uses(layout: _Layout) -> int:
        count = sum(_head(line, [layout]) is not None for line in lines)
        if not layout.is_loose:
            return count
        if "text" in layout.pattern.groupindex:
            return count if count > 1 and 2 * count > len(lines) else 0
        return count if 1 < count <= (len(lines) + 1) // 2 else 0

    named = max(_NAMED, key=uses)
    return [layout for layout in (named, *_UNNAMED) if uses(layout) or layout in _UNNAMED[:2]]


def _head(line: str, layouts: Sequence[_Layout]) -> Turn | None:
    for layout in layouts:
        if match := layout.pattern.fullmatch(line):
            fields = match.groupdict()
            name = (fields.get("name") or "").strip()
            is_id = re.fullmatch(r"\S*\d\S*", name) and not name.lower().startswith("sp")
            if name and (is_id or not (is_name(name) or _may_be_handle(name, layout))):
                continue
            end = clock_time(match["end"]) if match["end"] else None
            return Turn(fields.get("text") or "", clock_time(match["start"]), end, name or None)
    return None


def _may_be_handle(name: str, layout: _Layout) -> bool:
    return layout is _SAVED_CAPTIONS or (not layout.is_loose and len(name.split()) <= 3)


def _with_names_above(turns: list[Turn]) -> list[Turn]:
    """Teams and MacWhisper put the name on a line of its own, above each time."""
    places = [at for at, turn in enumerate(turns) if turn.start is not None]
    above = [turns[at - 1].text if at else "" for at in places]
    if any(turns[at].speaker or turns[at].text for at in places) or not all(
        is_name(text) and not ends_sentence(text) for text in above
    ):
        return turns
    named = {at: turns[at]._replace(speaker=name) for at, name in zip(places, above, strict=True)}
    return [named.get(at, turn) for at, turn in enumerate(turns) if at + 1 not in named]


def _without_preamble(source: Source, turns: list[Turn]) -> list[Turn]:
    """A title, a date or keywords may stand before the first time. Sentences there are speech."""
    first = next((at for at, turn in enumerate(turns) if turn.start is not None), 0)
    titles = [turn.text for turn in turns[:first] if not ends_sentence(turn.text)]
    source.warn_of_unread("lines above the first speech", titles)
    return [turn for turn in turns[:first] if ends_sentence(turn.text)] + turns[first:]


def _under_their_heads(turns: list[Turn]) -> list[Turn]:
    """A head that gives an end takes in the lines below it, as they share its span."""
    groups: list[list[Turn]] = []
    for turn in turns:
        if groups and turn.start is None and groups[-1][0].end is not None:
            groups[-1].append(turn)
        else:
            groups.append([turn])
    return [group[0]._replace(text=" ".join(turn.text for turn in group)) for group in groups]


def _from_first_caption(source: Source, turns: list[Turn]) -> list[Turn]:
    origin = next((turn.start for turn in turns if turn.start is not None), 0.0)
    if origin < 3600:
        return turns
    logger.warning("%s gives times of day, so times count from its first caption", source.path)
    return [
        turn if turn.start is None else turn._replace(start=(turn.start - origin) % _DAY)
        for turn in turns
    ]
