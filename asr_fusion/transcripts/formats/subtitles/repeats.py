"""Captions that show a word many times, although it was said once."""

import re
from collections.abc import Iterator
from itertools import groupby, pairwise

from asr_fusion.transcripts.formats.subtitles.cues import TIME, Cue, unstyled
from asr_fusion.transcripts.records import Seconds
from asr_fusion.transcripts.scripts import has_unspaced

_HIGHLIGHT = re.compile(r"<(u|b|font|c)(?:[.\s][^<>]*)?>([^<>]+)</\1>", re.IGNORECASE)
_TIME_TAG = re.compile(rf"<{TIME}>")
_FLASH: Seconds = 0.05
_MAX_ROLLING_LINES = 4


def without_repeats(cues: list[Cue]) -> list[Cue]:
    """The cues with each spoken word once. What is really said twice stays twice."""
    if any("</" in line for cue in cues for line in cue.lines):
        runs = groupby(cues, lambda cue: _shown(" ".join(cue.lines)))
        cues = [cue for text, run in runs for cue in _highlighted_words(text, list(run))]
    return _without_growth(_without_rolling([cue for cue in cues if cue.lines]))


def _shown(text: str) -> str:
    return unstyled(text).replace("\u00a0", " ")


def _highlighted_words(text: str, run: list[Cue]) -> Iterator[Cue]:
    """Cues that all show `text`, each with the word that is being said marked, as those words."""
    marked = [(cue, span) for cue in run if (span := _highlight(cue))]
    if len({span for _, span in marked}) < 2:
        yield from run
        return
    words: list[Cue] = []
    done = 0
    for cue, (first, last) in marked:
        if first < done:  # The same line is said again.
            words[-1].lines[0] += text[done:]
            done = 0
        piece = text[done:last]
        if done and piece[:1].strip() and not has_unspaced(piece):
            words[-1] = words[-1]._replace(end=cue.end, lines=[words[-1].lines[0] + piece])
        else:
            words.append(cue._replace(lines=[piece.strip()]))
        done = last
    words[-1].lines[0] += text[done:]
    yield from words


def _highlight(cue: Cue) -> tuple[int, int] | None:
    """Where the cue's only marked words stand in its bare text."""
    text = " ".join(cue.lines)
    matches = list(_HIGHLIGHT.finditer(text))
    if len(matches) != 1:
        return None
    first = len(unstyled(text[: matches[0].start()]))
    return first, first + len(matches[0][2].rstrip())


def _without_rolling(cues: list[Cue]) -> list[Cue]:
    """In rolling captions a line moves up as the next comes in, perhaps with a flash between."""
    shown = [[_TIME_TAG.sub("", _shown(line)).strip() for line in cue.lines] for cue in cues]
    kept, signs = [0], 0
    for (before, above), (cue, lines) in pairwise(zip(cues, shown, strict=True)):
        is_flash = cue.end - cue.start <= _FLASH
        # Of several lines the last is new, even if it reads like the one before.
        most = len(lines) if is_flash or len(lines) == 1 else len(lines) - 1
        sizes = range(min(most, _MAX_ROLLING_LINES), 0, -1)
        old = next((size for size in sizes if lines[:size] == above[-size:]), 0)
        if old == len(lines) and not is_flash and cue.start - before.end > _FLASH:
            old = 0
        kept.append(old)
        signs += bool(old) and (is_flash or (old < len(lines) and lines != above))
    if not signs or 3 * signs < len(cues) - 1 or (signs == 1 and len(cues) > 3):
        return cues
    pairs = zip(cues, kept, strict=True)
    return [cue._replace(lines=cue.lines[old:]) for cue, old in pairs if old < len(cue.lines)]


def _without_growth(cues: list[Cue]) -> list[Cue]:
    """Live captions may show a line anew for each word that it gains."""
    texts = [" ".join(cue.lines) for cue in cues]
    grown = [new.startswith(f"{old} ") for old, new in pairwise(texts)]
    if sum(grown) < max(3, len(grown) / 2):
        return cues
    return cues[:1] + [
        cue._replace(lines=[new[len(old) + 1 :]]) if grows else cue
        for cue, (old, new), grows in zip(cues[1:], pairwise(texts), grown, strict=True)
    ]
