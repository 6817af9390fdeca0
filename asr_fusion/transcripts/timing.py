"""Sharing out and filling in the times of words."""

from collections.abc import Iterator, Mapping, Sequence

from asr_fusion.transcripts.records import Seconds, Word, WordColumns

_MADE_UP_DURATION: Seconds = 0.3
_PAUSE: Seconds = 0.7
_MAX_PHRASE_DURATION: Seconds = 7.0
_MAX_PHRASE_CHARACTERS = 80


def respell(sources: Sequence[Word], texts: Sequence[str]) -> list[Word]:
    """`texts` as words that share the span of `sources` evenly, with their lowest confidence.

    They take the first speaker that `sources` name.
    """
    start = min((word.start for word in sources if word.start is not None), default=None)
    end = max((word.end for word in sources if word.end is not None), default=None)
    confidence = min((w.confidence for w in sources if w.confidence is not None), default=None)
    speaker = next((word.speaker for word in sources if word.speaker), None)
    spans = zip(texts, *_shares(start, end, len(texts)), strict=True)
    return [Word(text, begin, finish, confidence, speaker) for text, begin, finish in spans]


def respell_at(words: WordColumns, spellings: Mapping[int, Sequence[str]]) -> WordColumns:
    """`words`, with the one at each position in `spellings` turned into any number of others."""
    if not spellings:
        return words
    texts: list[str] = []
    starts: list[Seconds | None] = []
    ends: list[Seconds | None] = []
    confidences: list[float | None] = []
    speakers: list[str | None] = []
    done = 0
    for position in [*sorted(spellings), len(words.texts)]:
        texts += words.texts[done:position]
        starts += words.starts[done:position]
        ends += words.ends[done:position]
        confidences += words.confidences[done:position]
        if words.speakers:
            speakers += words.speakers[done:position]
        if new := spellings.get(position):
            texts += new
            begins, finishes = _shares(words.starts[position], words.ends[position], len(new))
            starts += begins
            ends += finishes
            confidences += [words.confidences[position]] * len(new)
            if words.speakers:
                speakers += [words.speakers[position]] * len(new)
        done = position + 1
    if words.is_bare:
        ends = confidences = starts
    return WordColumns(texts, starts, ends, confidences, speakers or None)


def _shares(
    start: Seconds | None, end: Seconds | None, count: int
) -> tuple[Sequence[Seconds | None], Sequence[Seconds | None]]:
    """The starts and the ends of `count` equal parts of a span."""
    if start is None or end is None or count < 2:
        return [start] * count, [end] * count
    step = (end - start) / count
    starts = [start + step * index for index in range(count)]
    return starts, [*starts[1:], end]


def ordered_spans(
    words: WordColumns, start: Seconds | None = None, end: Seconds | None = None
) -> list[tuple[Seconds, Seconds]]:
    """A span for every word, for formats that need one. Sorting by start keeps the words' order.

    Words with no time share the gap between their neighbours, or the bounds `start` and `end`.
    """
    spans: list[tuple[Seconds, Seconds]] = []
    waiting = 0

    def fill_gap(until: Seconds | None) -> None:
        begin = spans[-1][1] if spans else start
        if begin is None:
            begin = 0.0 if until is None else max(0.0, until - waiting * _MADE_UP_DURATION)
        if until is None:
            until = begin + waiting * _MADE_UP_DURATION
        begin = max(min(begin, until), spans[-1][0] if spans else 0.0)
        step = max(until - begin, 0.0) / waiting
        spans.extend((begin + step * i, begin + step * (i + 1)) for i in range(waiting))

    for begin, finish in zip(words.starts, words.ends, strict=True):
        if begin is None:
            waiting += 1
            continue
        if waiting:
            fill_gap(begin)
            waiting = 0
        if spans and begin < spans[-1][0]:
            begin = spans[-1][0]
        spans.append((begin, begin if finish is None or finish < begin else finish))
    if waiting:
        fill_gap(end)
    return spans


def phrases(words: Sequence[Word]) -> Iterator[tuple[Seconds, Seconds, Sequence[Word]]]:
    """Subtitle-sized runs of words with their spans, cut at pauses and at the ends of sentences."""
    spans = ordered_spans(WordColumns.of(words))
    first, length = 0, 0
    for index, word in enumerate(words):
        length += len(word.text) + 1
        if (
            index + 1 == len(words)
            or word.text.endswith((".", "?", "!", "。"))
            or spans[index + 1][0] - spans[index][1] > _PAUSE
            or spans[index + 1][1] - spans[first][0] > _MAX_PHRASE_DURATION
            or length + len(words[index + 1].text) > _MAX_PHRASE_CHARACTERS
        ):
            yield spans[first][0], spans[index][1], words[first : index + 1]
            first, length = index + 1, 0
