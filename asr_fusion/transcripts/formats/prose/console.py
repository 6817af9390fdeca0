"""What Whisper and its relatives print: a line `[START --> END] text` for each segment."""

import re
from collections.abc import Sequence

from asr_fusion.transcripts.formats.prose.plain import spoken
from asr_fusion.transcripts.formats.source import Source, id_of_path
from asr_fusion.transcripts.formats.turns import CLOCK, Turn, clock_time, joined_pieces, recording
from asr_fusion.transcripts.records import Transcript

_TIME = rf"{CLOCK}|\d{{1,9}}(?:\.\d{{1,20}})?"
_SEGMENT = re.compile(
    r"\s*(?:Transcript: |(?P<speaker>(?i:speaker)[ _]?\w{1,3}):? )?"
    rf"\[ ?(?P<start>{_TIME})s?\s+(?:-?->|-(?= \d+\.))\s+(?P<end>{_TIME})s? ?\]:?(?P<text>.*)"
)
_AUDACITY_LABEL = re.compile(r"(?P<start>\d{1,9}\.\d+)\t(?P<end>\d{1,9}\.\d+)(?:\t|$)(?P<text>.*)")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_NEW_FILE = re.compile(r"main: processing '(.+)' \(")
_LOG = re.compile(r"\s*(?:(?:whisper|ggml|output|system)_\w+ ?:|main:|Detect(?:ed|ing) language)")


def looks_like(source: Source) -> bool:
    lines = source.opening
    if lines and all(map(_AUDACITY_LABEL.match, lines)):
        return True
    return any(_SEGMENT.match(_COLOUR.sub("", line)) for line in lines)


def read(source: Source) -> list[Transcript]:
    """One recording, unless whisper.cpp says that it went through several files."""
    files: list[tuple[str, list[Turn]]] = [(source.stem, [])]
    others = []
    for line in _COLOUR.sub("", source.text).split("\n"):
        if segment := _SEGMENT.match(line) or _AUDACITY_LABEL.match(line):
            start, end = clock_time(segment["start"]), clock_time(segment["end"])
            speaker = segment.groupdict().get("speaker")
            files[-1][1].append(Turn(segment["text"].rstrip(), start, max(start, end), speaker))
        elif file := _NEW_FILE.match(line):
            files.append((id_of_path(file[1]), []))
        elif line.strip() and not _LOG.match(line) and not line.startswith(";;"):
            others.append(line.strip())
    source.warn_of_unread("lines with no times", others)
    if len(files) <= 2:
        files = [(source.stem, [turn for _, turns in files for turn in turns])]
    elif not files[0][1]:
        del files[0]
    return [
        recording(source, spoken(source, _whole_words(turns), len(turns)), id)
        for id, turns in files
    ]


def _whole_words(turns: list[Turn]) -> Sequence[Turn]:
    """All texts have the same padding, and those that begin a word one space more."""
    texts = (turn.text for turn in turns if turn.text)
    padding = min((len(text) - len(text.lstrip(" ")) for text in texts), default=0)
    return joined_pieces([turn._replace(text=turn.text[padding:]) for turn in turns])
