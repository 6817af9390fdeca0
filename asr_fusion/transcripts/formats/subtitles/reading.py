"""From cues to words. A cue's words share its time evenly, or the time between its time tags."""

import html
import re
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

from asr_fusion.transcripts.formats.labels import is_name, split_labels
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.formats.subtitles.cues import TIME, Cue, parse_cues, unstyled
from asr_fusion.transcripts.formats.subtitles.repeats import without_repeats
from asr_fusion.transcripts.formats.turns import Turn, clock_time, joined_pieces, recording
from asr_fusion.transcripts.records import Transcript
from asr_fusion.transcripts.scripts import has_unspaced

_VOICE = re.compile(r"<v(?:\.[^\s<>]+)?\s++([^<>]+)>", re.IGNORECASE)
_TIME_TAG = re.compile(rf"<({TIME})>")
_ENTITY = re.compile(r"&#?\w{1,32};")


def read(source: Source) -> list[Transcript]:
    cues = _with_name_lines(without_repeats(_whole_words(parse_cues(source))))
    pieces = [(at, *piece) for at, cue in enumerate(cues) for piece in _voices(cue)]
    blocks = None if any(voice for _, voice, _ in pieces) else len(cues)
    labelled = split_labels(source, [text for *_, text in pieces], blocks)
    speaker = None
    said = []
    for (at, voice, _), (label, text) in zip(pieces, labelled, strict=True):
        speaker = label or speaker
        said.append((at, Turn(text, speaker=voice or speaker)))
    turns = (
        turn
        for at, lines in groupby(said, itemgetter(0))
        for turn in _timed(cues[at], [line for _, line in lines])
    )
    return [recording(source, turns)]


def _whole_words(cues: list[Cue]) -> list[Cue]:
    if any(len(cue.lines) > 1 for cue in cues):
        return cues
    pieces = [Turn("".join(cue.lines), cue.start, cue.end) for cue in cues]
    if (words := joined_pieces(pieces)) is pieces:
        return cues
    return [Cue(word.start or 0.0, word.end or 0.0, [word.text]) for word in words]


def _with_name_lines(cues: list[Cue]) -> list[Cue]:
    """Teams and Google Meet give the speaker the first line of every cue."""
    if not cues or any(len(cue.lines) < 2 for cue in cues):
        return cues
    firsts = [cue.lines[0].strip() for cue in cues]
    names = [first[1:-1] if first[0] + first[-1] == "()" else first for first in firsts]
    distinct = set(names)
    if not all(is_name(name) and name[-1] not in ".,?!:" for name in distinct):
        return cues
    # One word passes for a name, as does any short line in capitals, so those must recur.
    are_full = len(cues) > 1 and all(" " in first and first.istitle() for first in firsts)
    recur = 3 * len(distinct) <= 2 * len(names)
    if not (are_full or recur) or any(cue.lines[1].strip() in distinct for cue in cues):
        return cues
    return [
        cue._replace(lines=cue.lines[1:], speaker=name)
        for cue, name in zip(cues, names, strict=True)
    ]


def _voices(cue: Cue) -> Iterator[tuple[str | None, str]]:
    """The cue's lines as bare text, cut where another voice begins."""
    voice = cue.speaker
    for line in cue.lines:
        for place, piece in enumerate(_VOICE.split(unstyled(line))):
            piece = _ENTITY.sub(lambda entity: html.unescape(entity[0]), piece)
            if place % 2:
                voice = piece.strip()
            elif piece:
                yield voice, piece


def _timed(cue: Cue, lines: list[Turn]) -> Iterator[Turn]:
    """The lines with times: one turn for each speaker between two time tags."""
    start, waiting = cue.start, list[Turn]()
    for speaker, own in groupby(lines, lambda line: line.speaker):
        text = _TIME_TAG.sub(_unless_inside_word, " ".join(line.text for line in own))
        for place, piece in enumerate(_TIME_TAG.split(text)):
            if place % 2:
                time = min(max(clock_time(piece), start), cue.end)
                yield from _sharing(waiting, start, time)
                start, waiting = time, []
            elif piece.strip():
                waiting.append(Turn(piece, speaker=speaker))
    yield from _sharing(waiting, start, cue.end)


def _unless_inside_word(tag: re.Match[str]) -> str:
    """Karaoke times syllables too."""
    sides = (
        tag.string[max(tag.start() - 1, 0) : tag.start()] + tag.string[tag.end() : tag.end() + 1]
    )
    inside = len(sides.strip()) == 2 and "<" not in sides and ">" not in sides
    return "" if inside and not has_unspaced(sides) else tag[0]


def _sharing(turns: list[Turn], start: float, end: float) -> Iterator[Turn]:
    if len(turns) == 1:
        yield turns[0]._replace(start=start, end=end)
        return
    counts = [len(turn.text.split()) for turn in turns]
    step = (end - start) / max(sum(counts), 1)
    for turn, count in zip(turns, counts, strict=True):
        yield turn._replace(start=start, end=start + step * count)
        start += step * count
