"""JSON of Whisper, WhisperX, whisper.cpp and Hugging Face pipelines: one recording per object."""

import json
from collections.abc import Sequence
from itertools import chain
from typing import Any

from asr_fusion.transcripts.formats.json import words as json_words
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.records import Transcript, Word, split_words
from asr_fusion.transcripts.timing import phrases, respell

_SEGMENT_KEYS = ("segments", "transcription", "chunks")
_WORD_KEYS = ("words", "word_segments")


def read(source: Source) -> list[Transcript]:
    """One object is named after the file, unless it has an `id`. In a list, each needs one."""
    if not source.text.strip():
        return [Transcript(source.stem)]
    document = json_words.parse(source, source.text)
    items = json_words.objects(
        source, document if isinstance(document, list) else [document], 1, "the file"
    )
    if not isinstance(document, list):
        name = document.get("id")
        return [_recording(source, document, name if isinstance(name, str) else source.stem)]
    if any("id" not in item or "start" in item for item in items):
        return [_recording(source, {"segments": items}, source.stem)]
    return [
        _recording(source, item, json_words.text_of(source, item, ("id",), 1)) for item in items
    ]


def write(transcripts: Sequence[Transcript]) -> str:
    documents = [_document(item) for item in transcripts]
    content = documents[0] if len(documents) == 1 else documents
    return json.dumps(content, ensure_ascii=False, indent=1) + "\n"


def _recording(source: Source, document: dict[str, Any], id: str) -> Transcript:
    key = next((key for key in _SEGMENT_KEYS if document.get(key)), None)
    segments = json_words.objects(source, document[key], f"'{id}'", key) if key else []
    listed = next((document[key] for key in _WORD_KEYS if document.get(key)), None)
    if listed and not any(segment.get("words") for segment in segments):
        segments = [{"words": listed}]
    elif not segments and "text" in document:
        segments = [{"text": document["text"]}]
    elif not segments and not document.keys() & {*_SEGMENT_KEYS, *_WORD_KEYS}:
        raise source.error(
            f"'{id}'", "no 'segments', 'words' or 'text', so this is not Whisper's JSON"
        )
    places = (f"segment {number} of '{id}'" for number in range(1, len(segments) + 1))
    parts = [(at, _words(source, item, at)) for at, item in zip(places, segments, strict=True)]
    words = tuple(chain.from_iterable(json_words.with_probabilities(source, parts)))
    speakers = {str(segment.get("speaker") or "") for segment in [document, *segments]} - {""}
    return Transcript(id, words, speakers.pop() if len(speakers) == 1 else None)


def _words(source: Source, segment: dict[str, Any], place: str) -> list[Word]:
    """The segment's own words, or else its text spread evenly over its time."""
    if segment.get("words"):
        return json_words.read_words(source, segment["words"], place)
    if "word" in segment:
        return json_words.read_words(source, [segment], place)
    times, per_second = [segment.get("start"), segment.get("end")], 1
    if isinstance(segment.get("offsets"), dict):
        times, per_second = [segment["offsets"].get("from"), segment["offsets"].get("to")], 1000
    elif isinstance(segment.get("timestamp"), list):
        times = [*segment["timestamp"], None, None][:2]
    numbers = [source.number(time, place, "time") for time in times]
    start, end = (None if number is None else number / per_second for number in numbers)
    text = json_words.text_of(source, segment, ("text",), place)
    return respell([Word("", start, end)], split_words(text))


def _document(transcript: Transcript) -> dict[str, object]:
    timed = any(word.start is not None for word in transcript.words)
    segments = [
        ({"start": round(start, 6), "end": round(end, 6)} if timed else {})
        | {
            "text": " ".join(word.text for word in words),
            "words": [json_words.word_object(word, "probability") for word in words],
        }
        for start, end, words in phrases(transcript.words)
    ]
    speaker = {"speaker": transcript.speaker} if transcript.speaker else {}
    return {"id": transcript.id, **speaker, "text": transcript.text, "segments": segments}
