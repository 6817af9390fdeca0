"""SRT and WebVTT: one recording as timed cues. A cue's words share its time evenly."""

import html
import re
from collections.abc import Iterator, Sequence

from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.records import Seconds, Transcript, Word, split_words
from asr_fusion.transcripts.timing import phrases, respell

_TIME = r"(?:(\d+):)?(\d{1,2}):(\d{1,2})[.,](\d{1,3})"
_TIMING = re.compile(rf"{_TIME}\s*-->\s*{_TIME}(?:\s.*)?")
_STYLING = re.compile(
    r"</?(?:[biuscv]|font|lang|ruby|rt)(?:[.\s][^>]*)?>|<[\d:.]+>|\{\\[^}]*\}", re.IGNORECASE
)
_VOICE = re.compile(r"<v(?:\.\S+)?\s+([^>]+)>")
_NOT_A_CUE = re.compile(r"(WEBVTT|NOTE|STYLE|REGION)\b|;;")


def read(source: Source) -> list[Transcript]:
    words: list[Word] = []
    for span, lines in sorted(_cues(source), key=lambda cue: cue[0].start or 0.0):
        text = _STYLING.sub("", " ".join(lines))
        text = re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), text)
        words += respell([span], split_words(text))
    voices = set(_VOICE.findall(source.text))
    return [Transcript(source.stem, tuple(words), voices.pop() if len(voices) == 1 else None)]


def write_srt(transcripts: Sequence[Transcript]) -> str:
    cues = _format_cues(transcripts, ",")
    return "\n".join(f"{number}\n{cue}" for number, cue in enumerate(cues, 1))


def write_vtt(transcripts: Sequence[Transcript]) -> str:
    return "\n".join(["WEBVTT\n", *_format_cues(transcripts, ".")])


def _cues(source: Source) -> list[tuple[Word, list[str]]]:
    """Each cue's span and lines of text."""
    cues: list[tuple[Word, list[str]]] = []
    lines = [line.strip() for line in source.text.split("\n")]
    filled = [(number, line) for number, line in enumerate(lines, 1) if line]
    in_note = False
    for (number, line), (_, following) in zip(filled, [*filled[1:], (0, "")], strict=False):
        opens_block = number == 1 or not lines[number - 2]
        after_timing = bool(cues) and not cues[-1][1]
        if opens_block:
            in_note = bool(_NOT_A_CUE.match(line))
        if timing := _TIMING.fullmatch(line):
            start, end = _seconds(timing.groups()[:4]), _seconds(timing.groups()[4:])
            cues.append((Word("", start, max(start, end)), []))
            in_note = False
        elif in_note or line.startswith(";;"):
            continue
        elif "-->" in following and (opens_block or (line.isdecimal() and not after_timing)):
            # The cue's number or name, unless blank lines also stand inside the cues.
            if after_timing and not line.isdecimal():
                cues[-1][1].append(line)
        elif "-->" in line or not cues or _is_cut_off(line, opens_block and not after_timing):
            raise source.error(
                number, "expected a cue's times, as in '00:00:01,000 --> 00:00:02,500'"
            )
        else:
            cues[-1][1].append(line)
    return cues


def _is_cut_off(line: str, opens_cue: bool) -> bool:
    return opens_cue and bool(re.fullmatch(r"\d[\d:,. -]*", line))


def _seconds(parts: Sequence[str | None]) -> Seconds:
    hours, minutes, seconds, fraction = (part or "0" for part in parts)
    return int(hours) * 3600 + int(minutes) * 60 + float(f"{seconds}.{fraction}")


def _format_cues(transcripts: Sequence[Transcript], decimal_mark: str) -> Iterator[str]:
    def clock(time: Seconds) -> str:
        minutes, ms = divmod(max(round(time * 1000), 0), 60_000)
        return f"{minutes // 60:02}:{minutes % 60:02}:{ms // 1000:02}{decimal_mark}{ms % 1000:03}"

    (transcript,) = transcripts
    for start, end, words in phrases(transcript.words):
        text = " ".join(word.text for word in words)
        # SRT players show "&amp;" as it stands, so there only what could be markup is escaped.
        if decimal_mark == "." or re.search(r"[<>]|&#?\w+;", text):
            text = html.escape(text, quote=False)
        yield f"{clock(start)} --> {clock(end)}\n{text}\n"
