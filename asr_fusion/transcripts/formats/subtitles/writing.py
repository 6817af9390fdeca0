"""From words to cues that can be read: two short lines of one speaker, for a few seconds."""

import html
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

from asr_fusion.transcripts.formats.labels import readable_name
from asr_fusion.transcripts.formats.passages import ends_sentence, passages, pause
from asr_fusion.transcripts.formats.subtitles.cues import Cue
from asr_fusion.transcripts.records import Seconds, Transcript, Word
from asr_fusion.transcripts.scripts import join_words, split_unspaced
from asr_fusion.transcripts.timing import respell

_LINE_WIDTH = 42
_MAX_DURATION: Seconds = 7.0
_MIN_DURATION: Seconds = 0.8
_PAUSE: Seconds = 0.7
_CLAUSE_ENDS = tuple(",;:—，、；：")
# How many columns of balance a break after a comma is worth.
_CLAUSE_BONUS = 12
_MAX_CUE_WORDS = 2 * _LINE_WIDTH


def write_srt(parts: Sequence[Transcript]) -> str:
    """SRT has no field for speakers, so if there are several, each cue begins with `[Name]:`."""
    runs = passages(parts, fill_times=True)
    blocks = []
    for number, cue in enumerate(
        _cues(runs, len({run[0].speaker for run in runs} - {None}) > 1), 1
    ):
        text = "\n".join(cue.lines)
        # SRT players show "&amp;" as it stands, so only what could be markup is escaped.
        if re.search(r"[<>]|&#?\w+;", text):
            text = html.escape(text, quote=False)
        blocks.append(f"{number}\n{_timing(cue, ',')}\n{text}\n")
    return "\n".join(blocks)


def write_vtt(parts: Sequence[Transcript]) -> str:
    blocks = ["WEBVTT\n"]
    for cue in _cues(passages(parts, fill_times=True), labelled=False):
        name = html.escape(" ".join((cue.speaker or "").split()), quote=False)
        text = html.escape("\n".join(cue.lines), quote=False)
        blocks.append(f"{_timing(cue, '.')}\n{f'<v {name}>' if name else ''}{text}\n")
    return "\n".join(blocks)


def _cues(runs: list[list[Word]], labelled: bool) -> list[Cue]:
    cues = []
    for run in runs:
        speaker = run[0].speaker
        label = f"[{readable_name(speaker)}]: " if labelled and speaker else ""
        for phrase in _phrases([piece for word in run for piece in _narrow(word)]):
            for words, lines in _fitted(phrase, label):
                cues.append(Cue(words[0].start or 0.0, words[-1].end or 0.0, lines, speaker))
    cues.sort(key=lambda cue: cue.start)
    last = Cue(float("inf"), 0.0, [])
    return [_shown(cue, following) for cue, following in pairwise([*cues, last])]


def _shown(cue: Cue, following: Cue) -> Cue:
    """A brief cue stays on into the silence after it. Only two speakers' cues may overlap."""
    end = max(cue.end, min(cue.start + _MIN_DURATION, following.start))
    if following.speaker == cue.speaker:
        end = min(end, following.start)
    # Players skip a cue that lasts no time at all.
    return cue._replace(end=min(max(end, cue.start + 0.001), cue.start + _MAX_DURATION))


def _narrow(word: Word) -> list[Word]:
    """Without spaces a word can be a whole sentence, which must be free to break."""
    if 2 * _width(word.text) <= _LINE_WIDTH:
        return [word]
    return respell([word], split_unspaced(word.text))


def _phrases(words: list[Word]) -> Iterator[list[Word]]:
    cuts = [
        at
        for at, (word, following) in enumerate(pairwise(words), 1)
        if ends_sentence(word.text) or pause(word, following) > _PAUSE
    ]
    return (words[first:last] for first, last in pairwise([0, *cuts, len(words)]))


def _fitted(words: list[Word], label: str) -> Iterator[tuple[list[Word], list[str]]]:
    """A phrase as cues of like length, each with its lines, so that no word is left alone."""
    widths = [0, *accumulate(_width(word.text) + 1 for word in words)]
    first = 0
    while first < len(words):
        longest = first + 1
        while longest < len(words) and _fits(words[first : longest + 1], label):
            longest += 1
        last = longest
        if longest < len(words):
            rest, most = widths[-1] - widths[first], widths[longest] - widths[first]
            aim = widths[first] + rest / -(-rest // most)
            last = min(
                range(first + 1, longest + 1),
                key=lambda at: abs(widths[at] - aim) - _bonus(words[at - 1].text),
            )
        yield words[first:last], _lines([word.text for word in words[first:last]], label)
        first = last


def _fits(words: list[Word], label: str) -> bool:
    if (words[-1].end or 0.0) - (words[0].start or 0.0) > _MAX_DURATION:
        return False
    texts = [word.text for word in words]
    width = _width(label + join_words(texts))
    if (
        width + max(map(_width, texts)) < 2 * _LINE_WIDTH
        and _width(label + texts[0]) <= _LINE_WIDTH
    ):
        return len(words) <= _MAX_CUE_WORDS
    return width <= 2 * _LINE_WIDTH + 1 and max(map(_width, _lines(texts, label))) <= _LINE_WIDTH


def _lines(texts: list[str], label: str) -> list[str]:
    whole = label + join_words(texts)
    if _width(whole) <= _LINE_WIDTH or len(texts) == 1:
        return [whole]

    def cost(lines: list[str]) -> tuple[int, int]:
        upper, lower = map(_width, lines)
        return max(upper, lower, _LINE_WIDTH), abs(upper - lower) - _bonus(lines[0])

    breaks = range(1, len(texts))
    return min(
        ([label + join_words(texts[:at]), join_words(texts[at:])] for at in breaks), key=cost
    )


def _bonus(text: str) -> int:
    return _CLAUSE_BONUS if text.endswith(_CLAUSE_ENDS) else 0


def _width(text: str) -> int:
    """In columns, of which a Chinese character takes two."""
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in text)


def _timing(cue: Cue, decimal_mark: str) -> str:
    def clock(time: Seconds) -> str:
        minutes, ms = divmod(max(round(time * 1000), 0), 60_000)
        return f"{minutes // 60:02}:{minutes % 60:02}:{ms // 1000:02}{decimal_mark}{ms % 1000:03}"

    return f"{clock(cue.start)} --> {clock(cue.end)}"
