"""whisper.cpp: segments in milliseconds, which may be cut inside a word or even a character."""

import codecs
import logging
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

from asr_fusion.transcripts.formats.json.dialect import Dialect, Passage, one_result
from asr_fusion.transcripts.formats.json.node import Node, cleaned
from asr_fusion.transcripts.formats.json.words import are_spaced, join, split, whole
from asr_fusion.transcripts.limits import MAX_WORDS
from asr_fusion.transcripts.records import Seconds, Word
from asr_fusion.transcripts.timing import respell

logger = logging.getLogger(__name__)

_SPECIAL_TOKEN = re.compile(r"\[_[A-Z]+_?\w*\]|<\|[^|]*\|>")
_SOUNDS = ("[BLANK_AUDIO]", "[SPEAKER_TURN]")
_CUT_CHARACTER = re.compile("[\udc80-\udcff]")


def _read(output: Node) -> Iterator[Passage]:
    segments = output.children("transcription")
    pieces = _mended(_within_limit(output, chain.from_iterable(map(_pieces, segments))))
    has_tokens = any(segment.get("tokens") for segment in segments)
    words = join(pieces) if has_tokens or are_spaced(pieces) else split(pieces)
    if damaged := sum("\ufffd" in word.text for word in words):
        message = "%s: %d words hold bytes that make no character, which are read as U+FFFD"
        logger.warning(message, output.source.path, damaged)
    sounds = [word.text for word in words if word.text in _SOUNDS]
    yield Passage(output, [word for word in words if word.text not in _SOUNDS], sounds=sounds)


def _pieces(segment: Node) -> list[Word]:
    """The segment's tokens, or its text if they have no times."""
    speaker = segment.speaker("speaker")
    text = Word(segment.raw_text("text", required=True), *_span(segment), None, speaker)
    if text.text[:1].isupper() and " " in text.text:  # A sentence, though no space precedes it.
        text = whole(text)
    tokens = [
        Word(piece, *_span(token), _confidence(token, piece), speaker)
        for token in (segment.children("tokens") if segment.first("tokens").data else [])
        if not _SPECIAL_TOKEN.fullmatch(piece := token.raw_text("text"))
    ]
    # With voice activity detection, tokens are timed on the audio without its silences.
    start, end = text.start or 0.0, text.end or math.inf
    if any(token.end and start <= token.end and (token.start or 0.0) <= end for token in tokens):
        return tokens
    if text.start is None or text.end is None or not tokens:
        return tokens or [text]
    step = (text.end - text.start) / len(tokens)
    return [
        replace(token, start=start + index * step, end=start + (index + 1) * step)
        for index, token in enumerate(tokens)
    ]


def _span(item: Node) -> tuple[Seconds | None, Seconds | None]:
    times = item.child("offsets", "timestamps")
    start, end = (times.time(key, per_second=1000) for key in ("from", "to"))
    return (None, None) if start is not None and start < 0 else (start, end)


def _confidence(token: Node, text: str) -> float | None:
    """How sure the model is of a comma says nothing of the word before it."""
    is_punctuation = not any(map(str.isalnum, text)) and not _CUT_CHARACTER.search(text)
    return None if is_punctuation else token.number("p")


def _within_limit(output: Node, pieces: Iterable[Word]) -> Iterator[Word]:
    spaces = 0
    for piece in pieces:
        spaces += piece.text.count(" ")
        if spaces > MAX_WORDS:
            raise output.too_long()
        yield piece


def _mended(pieces: Iterable[Word]) -> list[Word]:
    """The pieces, with those that share the bytes of a character made one."""
    decoder = codecs.getincrementaldecoder("utf-8")(errors="replace")
    mended: list[Word] = []
    held: list[Word] = []
    for piece in pieces:
        data = _bytes(piece.text)
        held.append(replace(piece, text=decoder.decode(data)))
        if not decoder.getstate()[0]:
            text = cleaned("".join(part.text for part in held))
            mended += respell(held, [text])
            held = []
    return mended + held


def _bytes(text: str) -> bytes:
    try:
        return text.encode(errors="surrogateescape")
    except UnicodeEncodeError:
        return cleaned(text).encode()


def _matches(output: Node) -> bool:
    return output.first("transcription").has("offsets", "timestamps")


OUTPUT = Dialect("whisper.cpp", _matches, one_result(_read))
