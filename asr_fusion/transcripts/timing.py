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
    if start is None or end is None or len(texts) < 2:
        return [Word(text, start, end, confidence, speaker) for text in texts]
    step = (end - start) / len(texts)
    edges = [*(start + step * index for index in range(len(texts))), end]
    return [Word(text, edges[i], edges[i + 1], confidence, speaker) for i, text in enumerate(texts)]


def respell_at(words: WordColumns, spellings: Mapping[int, Sequence[str]]) -> WordColumns:
    """`words`, with the one at each position in `spellings` turned into any number of others."""
    if not spellings:
        return words
    parts: list[WordColumns] = []
    done = 0
    for position in sorted(spellings):
        word = words.between(position, position + 1).words()
        parts += words.between(done, position), WordColumns.of(respell(word, spellings[position]))
        done = position + 1
    return WordColumns.joined([*parts, words.between(done, None)])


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
