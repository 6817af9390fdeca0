"""Speakers' names in front of lines, and how they are told from words before a colon."""

import logging
import re
from collections import Counter
from collections.abc import Sequence

from asr_fusion.transcripts.formats.source import Source

logger = logging.getLogger(__name__)

_NUMBERED = r"(?i:speaker|spk)(?:[ _:]?\d+|[ _]?[A-Z?])"
# Nobody says these: `[Ann]:`, `(speaker 0)`, `[SPEAKER_00]`, `Speaker 1:` and `SPEAKER: S1`.
SURE_LABEL = re.compile(
    rf"\[([^\[\]]{{1,60}})\]:|\[?[\[(]({_NUMBERED})[\])]\]?:?|({_NUMBERED}) ?[:：](?!\d)"
    r"|SPEAKER: (S\d+|UU)$"
)
_LABEL = re.compile(r"(?:\*\*)?(\+?\w[^:：*\"!?。]{0,59}?)(?:\*\*)? ?(?::(?:\*\*)?(?:\s+|$)|：)")
_NEW_SPEAKER = re.compile(r">>+\s*|[-–]\s+(?=\S)")
_NAME_PART = re.compile(r"\([^()]*\)|[^\s,]+")
_PARTICLES = frozenset({"al", "bin", "da", "de", "del", "der", "di", "la", "le", "van", "von"})
_HEADING = re.compile(
    r"(?:note|warning|caution|remember|tip|example|important|rule|step|chapter|part|number"
    r"|first|second|third|next|then|finally|listen|look)\b",
    re.IGNORECASE,
)
_DEVICE = re.compile(r"\+?[\d ()*-]{7,}|\S+ \([^()]+\)|\S+['’]s (?i:i?phone|ipad|laptop)")
_MAX_NAME_PARTS = 5


def is_name(text: str) -> bool:
    """Whether `text` is written as names are: `Ann van Dijk (Host)`, `Speaker 2`, `spk_0`."""
    if re.fullmatch(_NUMBERED, text):
        return True
    parts = _NAME_PART.findall(text[:100])
    return (
        0 < len(parts) <= _MAX_NAME_PARTS
        and text[0].isalpha()
        and not _HEADING.match(text)
        and not any(part[0].islower() and part not in _PARTICLES for part in parts)
        and (text.lower() != text or len(text) <= 12)  # In scripts with no capitals.
    )


def split_labels(
    source: Source, lines: Sequence[str], blocks: int | None, is_headed: bool = False
) -> list[tuple[str | None, str]]:
    """The speaker that each line names, if any, and the rest of it.

    `blocks` counts the cues or paragraphs that the lines make up. It is None where the file names
    its speakers in another way, so that a colon in the speech is only a colon. With `is_headed`,
    the first line follows a timecode, which is where a name is expected.
    """
    lines = [_without(_NEW_SPEAKER, line.strip()) for line in lines]
    sure = [SURE_LABEL.match(line) for line in lines]
    likely = [
        None if known else _LABEL.match(line) for line, known in zip(lines, sure, strict=True)
    ]
    names: set[str] = set()
    if blocks is not None and any(likely):
        uses = Counter(match[1] for match in likely if match)
        names = _regular_speakers(uses, sum(map(bool, sure)), blocks)
        opener = likely[0][1] if likely[0] else ""
        names = names or _occasional_speakers(source, uses, opener, is_headed)
    labels = (
        known or (match if match and match[1] in names else None)
        for known, match in zip(sure, likely, strict=True)
    )
    return [
        (label[label.lastindex or 0], line[label.end() :]) if label else (None, line)
        for line, label in zip(lines, labels, strict=True)
    ]


def readable_name(speaker: str) -> str:
    """The name as a label can hold it. A bare number would look like a part of the text."""
    name = " ".join(re.sub(r"[\[\]:<>]", " ", speaker).split())[:50]
    return f"Speaker {name}" if name.isdecimal() else name


def _regular_speakers(uses: Counter[str], sure: int, blocks: int) -> set[str]:
    """Those of the texts before a colon that name speakers, if most blocks have such a label."""
    names = set(filter(is_name, uses))
    # People choose their own names in a meeting, such as `jdoe`, `ann's phone` or `iPhone (2)`.
    handles = {
        text
        for text, count in uses.items()
        if (len(text.split()) <= (3 if count > 1 else 1) or _DEVICE.fullmatch(text))
        and not _HEADING.match(text)
    }
    labelled = sure + sum(uses[text] for text in names | handles)
    is_regular = labelled > 1 and 2 * labelled > blocks
    return names | handles if is_regular and (names or not sure or labelled >= blocks) else set()


def _occasional_speakers(
    source: Source, uses: Counter[str], opener: str, is_headed: bool
) -> set[str]:
    """Names that stand only at a change of speaker. These are less sure, so the user is told."""
    names = set(filter(is_name, uses))
    recur = any(uses[name] > 1 for name in names)
    is_lone_speaker = opener in names and (is_headed or " " in opener)
    if bool(opener) + recur + (len(names) > 1 or is_lone_speaker) < 2:
        names = set() if source.text.isupper() else set(filter(str.isupper, names))
    if names:
        listed = ", ".join(sorted(names)[:5])
        logger.warning("%s: read as speakers, and not as words: %s", source.path, listed)
    return names


def _without(prefix: re.Pattern[str], line: str) -> str:
    match = prefix.match(line)
    return line[match.end() :] if match else line
