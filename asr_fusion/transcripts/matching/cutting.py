"""Sharing out the words of a recording among the segments of its references."""

from array import array
from bisect import bisect_right
from collections.abc import Collection, Sequence
from itertools import accumulate, pairwise

from rapidfuzz.distance import Levenshtein

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.letters import in_characters, letters_of
from asr_fusion.transcripts.markup import OPEN
from asr_fusion.transcripts.matching.segments import is_ignored, is_segment, span_of
from asr_fusion.transcripts.records import Transcript, Word, columns_of
from asr_fusion.transcripts.scripts import has_unspaced, split_unspaced
from asr_fusion.transcripts.timing import ordered_spans


def cut(
    parts: Sequence[Transcript], segments: Sequence[Transcript], inexact: Collection[str] = ()
) -> dict[str, Transcript]:
    """The words of `parts` under the ids of `segments`, which are in order of time.

    Words with times of their own are cut as sclite cuts them. The others, such as those of
    subtitles and of the ids in `inexact`, go where the reference words are that they align with.
    """
    parts = sorted(parts, key=span_of)
    untimed = [part for part in parts if part.words and not _is_timed(part)]
    if untimed and len(segments) > 1 and untimed[0].id not in inexact:
        raise InputError(
            f"'{untimed[0].id}' has no word times, which STM references need. "
            "Give a CTM, or use references with one transcript per recording"
        )
    by_text = len(segments) > 1 and all(
        OPEN not in part.tokens and (part.id in inexact or not _is_measured(part)) for part in parts
    )
    if by_text:
        parts = list(in_characters({part.id: part for part in parts}).values())
    words = [word for part in parts for word in part.words]
    if untimed:
        first = next((place for place, item in enumerate(segments) if not is_ignored(item)), 0)
        places = [first] * len(words)
    else:
        places = _places_by_time(parts, segments)
    if by_text:
        places = _places_by_text(words, places, segments)
    pieces: list[list[Word]] = [[] for _ in segments]
    for word, place in zip(words, places, strict=True):
        pieces[place].append(word)
    return {item.id: item.with_words(piece) for item, piece in zip(segments, pieces, strict=True)}


def _is_timed(part: Transcript) -> bool:
    return is_segment(part) or any(word.start is not None for word in part.words)


def _is_measured(part: Transcript) -> bool:
    """Whether its words have times of their own, and do not just share those of cues evenly."""
    spans = [(it.start, it.end) for it in part.words if it.start is not None and it.end is not None]
    if not spans or part.segment:
        return bool(spans)
    even = sum(
        abs(start - end) < 1e-6 and abs((end - begin) - (finish - start)) < 1e-6
        for (begin, end), (start, finish) in pairwise(spans)
    )
    # Without spaces, a whole cue is one word.
    return 3 * even < len(spans) - 1 and not has_unspaced(part.text)


def _places_by_time(parts: Sequence[Transcript], segments: Sequence[Transcript]) -> list[int]:
    """For each word, the first segment that ends after its midpoint, or else the last."""
    # Midpoints often fall right on a boundary, where sclite's single-precision ends decide.
    ends = array("f", accumulate((span_of(item)[1] for item in segments), max))
    places, place = [], 0
    for part in parts:
        bounds = (part.segment.start, part.segment.end) if part.segment else (None, None)
        for start, end in ordered_spans(columns_of(part), *bounds):
            middle = start + round(end - start, 6) / 2
            place = min(bisect_right(ends, middle, lo=place), len(segments) - 1)
            places.append(place)
    return places


def _places_by_text(
    words: Sequence[Word], guesses: Sequence[int], segments: Sequence[Transcript]
) -> list[int]:
    """For each word, the segment of the reference word that it aligns with.

    An inserted word stays as near to its guess as the order allows. So does a word that is guessed
    to lie in an ignored segment, unless it is a reference word.
    """
    ignored = list(map(is_ignored, segments))
    spoken = [
        (letters_of(unit), place)
        for place, item in enumerate(segments)
        for unit in ([] if ignored[place] else split_unspaced(item.text))
    ]
    heard = [letters_of(word.text) for word in words]
    places: list[int] = []
    for tag, i, _, j, j_end in Levenshtein.opcodes([text for text, _ in spoken], heard).as_list():
        for index, guess in enumerate(guesses[j:j_end], i):
            if tag != "equal" and ignored[guess]:
                places.append(guess)
            elif tag == "insert":
                earliest = spoken[i - 1][1] if i else 0
                latest = spoken[i][1] if i < len(spoken) else len(segments) - 1
                places.append(min(max(guess, earliest), latest))
            else:
                places.append(spoken[index][1])
    return places
