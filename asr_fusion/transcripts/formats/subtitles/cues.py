"""Finding the cues in a subtitle file."""

import re
from typing import NamedTuple

from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.formats.turns import clock_time
from asr_fusion.transcripts.records import Seconds

TIME = r"(?:\d{1,9}:)?\d{1,2}:\d{1,2}[.,]\d{1,3}"
_CUE_TIME = rf"{TIME}|\d\d:\d\d:\d\d(?=\s|$)"
_TIMING = re.compile(rf"({_CUE_TIME})\s*-->\s*({_CUE_TIME})(\s.*)?")
_SETTINGS = re.compile(r"(?:\s+\w+:\S+)*+")
_NOT_A_CUE = re.compile(r"(WEBVTT|NOTE|STYLE|REGION)\b|;;")
_WEBEX_NAME = re.compile(r'\d+ "([^"]+)"')
_RUBY_READING = r"<r[tp](?:[.\s][^<>]*)?>(?:[^<]|<(?!/?r))*+"
_TAGS = "[biusc]|em|strong|span|font|lang|ruby|r[btp]"
_LINE_BREAK = re.compile(r"<br ?/?>|\\N")
_STYLING = re.compile(
    rf"{_RUBY_READING}|</?(?:{_TAGS})(?:[.\s][^<>]*)?>|</v>|<v>|\{{\\[^{{}}]*\}}",
    re.IGNORECASE,
)


class Cue(NamedTuple):
    start: Seconds
    end: Seconds
    lines: list[str]
    speaker: str | None = None


def looks_like_vtt(source: Source) -> bool:
    return source.opens_with(re.compile(r"WEBVTT\b"))


def looks_like_srt(source: Source) -> bool:
    return any(map(_TIMING.fullmatch, source.opening[:2]))


def unstyled(line: str) -> str:
    """The line without its styling and its ruby readings. Voices and time tags stay."""
    return _STYLING.sub("", _LINE_BREAK.sub(" ", line))


def parse_cues(source: Source) -> list[Cue]:
    """The cues in order of time. Their lines are not blank, and keep their markup and indent."""
    cues: list[Cue] = []
    raw = source.text.split("\n")
    lines = list(map(str.strip, raw))
    filled = [(number, line) for number, line in enumerate(lines, 1) if line]
    in_note = False
    for (number, line), (_, following) in zip(filled, [*filled[1:], (0, "")], strict=False):
        opens_block = number == 1 or not lines[number - 2]
        after_timing = bool(cues) and not cues[-1].lines
        if opens_block:
            in_note = bool(_NOT_A_CUE.match(line))
        if timing := _TIMING.fullmatch(line):
            start, end = clock_time(timing[1]), clock_time(timing[2])
            # Where WebVTT has its settings, some tools put the speaker, or the text itself.
            text = [] if _SETTINGS.fullmatch(timing[3] or "") else [timing[3].strip()]
            name = _WEBEX_NAME.match(lines[max(number - 2, 0)])
            cues.append(Cue(start, max(start, end), text, name[1] if name else None))
            in_note = False
        elif in_note or line.startswith(";;"):
            continue
        elif "-->" in following and (opens_block or (line.isdecimal() and not after_timing)):
            # The cue's number or name, unless blank lines also stand inside the cues.
            if after_timing and not line.isdecimal():
                cues[-1].lines.append(line)
        elif "-->" in line or not cues or _is_cut_off(line, opens_block and not after_timing):
            raise source.error(
                number, "expected a cue's times, as in '00:00:01,000 --> 00:00:02,500'"
            )
        else:
            cues[-1].lines.append(raw[number - 1].rstrip())
    return sorted(cues, key=lambda cue: cue.start)


def _is_cut_off(line: str, opens_cue: bool) -> bool:
    return opens_cue and bool(re.fullmatch(r"\d[\d:,. -]*", line))
