"""Writing JSON in Whisper's layout, JSON lines in NeMo's, and SegLST."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from operator import attrgetter

from asr_fusion.transcripts.records import Segment, Transcript, Word, WordColumns, columns_of
from asr_fusion.transcripts.scripts import running_text
from asr_fusion.transcripts.timing import ordered_spans, phrases

_Object = dict[str, object]


def write_json(transcripts: Sequence[Transcript]) -> str:
    """One object for one transcript, else a list of them."""
    documents = [_document(item) for item in transcripts]
    return _indented(documents[0] if len(documents) == 1 else documents)


def write_jsonl(transcripts: Sequence[Transcript]) -> str:
    """The audio's path is not known here, so `audio_filepath` holds the id."""
    lines = []
    for item in transcripts:
        row: _Object = {"id": item.id, "audio_filepath": item.id, "text": item.text}
        row |= _known(speaker=item.speaker, channel=_channel(item))
        if any(word != Word(word.text) for word in item.words):
            row["text"] = _text(item.words)
            row["words"] = [_word(word, "confidence") for word in item.words]
        lines.append(json.dumps(row, ensure_ascii=False) + "\n")
    return "".join(lines)


def write_seglst(transcripts: Sequence[Transcript]) -> str:
    """A segment for each phrase of each speaker. It has no room for words' times or confidences."""
    channels: dict[str, set[str]] = {}
    for item in transcripts:
        if item.segment:
            channels.setdefault(item.segment.recording, set()).add(item.segment.channel)
    rows = []
    for item in transcripts:
        segment = item.segment or Segment(item.id)
        has_channels = len(channels.get(segment.recording, ())) > 1
        parts = list(_phrases(item))
        if not parts or (len(parts) == 1 and segment.end is not None):
            parts = [(segment.start, segment.end, item.words)]
        rows += [
            _known(
                session_id=segment.recording,
                channel=segment.channel if has_channels else None,
                speaker=(words[0].speaker if words else None) or item.speaker or "unknown",
                start_time=start,
                end_time=end,
                words=_text(words),
            )
            for start, end, words in parts
        ]
    return _indented(rows)


def _document(item: Transcript) -> _Object:
    segments = [
        _known(start=start, end=end, speaker=words[0].speaker, text=_text(words))
        | {"words": [_word(word, "probability") for word in words]}
        for start, end, words in _phrases(item)
    ]
    about = _known(id=item.id, speaker=item.speaker, channel=_channel(item))
    return about | {"text": _text(item.words), "segments": segments}


def _phrases(item: Transcript) -> Iterator[tuple[float | None, float | None, Sequence[Word]]]:
    """Runs of one speaker's words. With no word times, each is a whole turn."""
    segment = item.segment or Segment(item.id)
    is_timed = any(word.start is not None for word in item.words)
    spans = ordered_spans(columns_of(item), segment.start, segment.end)
    filled = [
        word if word.start is not None else replace(word, start=start, end=end)
        for word, (start, end) in zip(item.words, spans, strict=True)
    ]
    done = 0
    # Turns are cut apart first, so that one which overlaps the last keeps its times.
    for _, group in groupby(filled, key=attrgetter("speaker")):
        turn = list(group)
        cuts = phrases(turn) if is_timed else [(turn[0].start, turn[-1].end, turn)]
        for start, end, words in cuts:
            span = (start, end) if is_timed or segment.end is not None else (None, None)
            yield *span, item.words[done : done + len(words)]
            done += len(words)


def _channel(item: Transcript) -> str | None:
    """The channel, where the id is that of one channel among several."""
    segment = item.segment
    is_channel = segment and item.id == f"{segment.recording}-{segment.channel}"
    return segment.channel if segment and is_channel else None


def _word(word: Word, confidence_key: str) -> _Object:
    rating = {confidence_key: word.confidence}
    return _known(word=word.text, start=word.start, end=word.end, **rating, speaker=word.speaker)


def _text(words: Sequence[Word]) -> str:
    return running_text(WordColumns.of(words))


def _known(**fields: object) -> _Object:
    return {
        key: round(value, 6) if isinstance(value, float) else value
        for key, value in fields.items()
        if value is not None
    }


def _indented(content: object) -> str:
    return json.dumps(content, ensure_ascii=False, indent=1) + "\n"
