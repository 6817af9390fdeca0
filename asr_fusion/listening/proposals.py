"""The model's own reading, shared out among the stretches of a text."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from rapidfuzz.distance import Levenshtein

from asr_fusion.fusion.words.evidence import Reading
from asr_fusion.listening.placing import Placement
from asr_fusion.transcripts.records import Seconds
from asr_fusion.transcripts.scripts import join_words

_LONGEST_DIFFERENCE = 16
"""Words. A longer one is a passage that one side lacks, and no matter of hearing."""
_MOST_STRETCHES = 40
_LONGEST_PAUSE: Seconds = 1.5
"""What is heard further than this from any word of the text may be music or noise."""

_MARKS = re.compile(r"(\W*)(.*?)(\W*)", re.DOTALL)


def own_readings(placed: Placement, is_settled: Sequence[bool]) -> list[Sequence[str] | None]:
    """What the model heard in each stretch, or None where that cannot be told from the next's.

    Letters that are only spaced otherwise, as "to day" for "today", count as the text's own.
    """
    texts, heard = placed.texts, placed.hearing.words
    own: list[Sequence[str] | None] = [None] * len(texts)
    pins = [(-1, -1), *_confirmed(placed, is_settled), (len(texts), len(heard))]
    for (left, before), (right, after) in pairwise(pins):
        start = before + (len(texts[left]) if left >= 0 else 1)
        extra = heard[start:after]
        if right < len(texts):
            own[right] = texts[right]
        is_speech = len(extra) <= _LONGEST_DIFFERENCE and _adjoins_speech(placed, start, after)
        if places := range(left + 1, right):
            shares = _shared([texts[p] for p in places], [is_settled[p] for p in places], extra)
            for place, share in zip(places, shares, strict=True):
                if share is not None and (is_speech or len(share) <= len(texts[place])):
                    own[place] = share
        elif extra and is_speech:
            # A word that all systems missed joins the neighbour that it was said closer to.
            if _pause(placed, start) <= _pause(placed, after):
                own[left] = [*(own[left] or ()), *extra]
            else:
                own[right] = [*extra, *texts[right]]
    return own


def as_reading(words: Sequence[str], replaced: Reading, spelled: Sequence[str]) -> Reading:
    """The heard `words`, written like the reading that they replace, whose words are `spelled`."""
    for first in range(len(words) - len(spelled) + 1 if spelled else 0):
        if list(words[first : first + len(spelled)]) == list(spelled):
            before, after = words[:first], words[first + len(spelled) :]
            return Reading(*(join_words([*before, kept, *after]) for kept in replaced))
    spoken = join_words(words)
    marks = _MARKS.fullmatch(replaced.written)
    if not spoken or not marks:
        return Reading(spoken, spoken)
    opening, core, closing = marks.groups()
    if replaced.spoken != core.lower():  # As in "$5" or "5%", the marks may be words.
        opening, closing = "", closing.lstrip("%")
    is_capitalised = core[:1].isupper() and core.partition("'")[0] != "I"
    return Reading(spoken, opening + (spoken.capitalize() if is_capitalised else spoken) + closing)


def _confirmed(placed: Placement, is_settled: Sequence[bool]) -> Iterator[tuple[int, int]]:
    """The settled stretches that were heard word for word, each with its first heard word."""
    heard_at = dict(placed.anchors)
    for place, (first, last) in enumerate(pairwise(placed.offsets)):
        if is_settled[place] and first < last and first in heard_at:
            start = heard_at[first]
            if all(heard_at.get(first + step) == start + step for step in range(last - first)):
                yield place, start


def _adjoins_speech(placed: Placement, first: int, last: int) -> bool:
    """Whether no long pause parts the heard words `first` to `last` from all of the others."""
    pauses = [_pause(placed, index) for index in range(first, last + 1)]
    return sum(pause > _LONGEST_PAUSE for pause in pauses) <= 1


def _pause(placed: Placement, index: int) -> Seconds:
    """The time before the heard word `index`, which is endless at the recording's ends."""
    spans = placed.hearing.spans
    return spans[index][0] - spans[index - 1][1] if 0 < index < len(spans) else float("inf")


def _shared(
    texts: Sequence[Sequence[str]], is_settled: Sequence[bool], heard: Sequence[str]
) -> list[Sequence[str] | None]:
    """Cuts `heard` where the stretches part, but only where no letter changes sides by it."""
    if abs(len(heard) - sum(map(len, texts))) > _LONGEST_DIFFERENCE or len(texts) > _MOST_STRETCHES:
        return [None] * len(texts)
    letters = ["".join(text) for text in texts]
    shares: list[Sequence[str] | None] = []
    for last in range(1, len(texts) + 1):
        group, rest = "".join(letters[len(shares) : last]), "".join(letters[last:])
        whole = Levenshtein.distance(group + rest, "".join(heard))
        cuts = [
            cut
            for cut in (range(len(heard) + 1) if last < len(texts) else [len(heard)])
            if Levenshtein.distance(group, "".join(heard[:cut]))
            + Levenshtein.distance(rest, "".join(heard[cut:]))
            == whole
        ]
        if not cuts:
            continue
        # A spare word goes to a dispute sooner than to a settled word.
        cut = cuts[0] if is_settled[last - 1] else cuts[-1]
        taken, heard = heard[:cut], heard[cut:]
        if "".join(taken) == group:
            shares += texts[len(shares) : last]
        else:
            shares += [taken] if last - len(shares) == 1 else [None] * (last - len(shares))
    return shares
