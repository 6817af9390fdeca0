"""NeMo manifests: one JSON object per line, with `audio_filepath` and `text` or `pred_text`."""

import json
import re
from collections.abc import Sequence
from typing import Any

from asr_fusion.transcripts.formats.json import words as json_words
from asr_fusion.transcripts.formats.source import Source, id_of_path
from asr_fusion.transcripts.records import Transcript, Word, split_words


def read(source: Source) -> list[Transcript]:
    """References are the `text`. Hypotheses are the `pred_text`, in a file that has any."""
    if source.text.lstrip().startswith("["):  # One JSON list: its entries count as the lines.
        rows = list(enumerate(json_words.parse(source, source.text), 1))
    else:
        rows = [(number, json_words.parse(source, line, number)) for number, line in source.lines()]
    for number, row in rows:
        if not isinstance(row, dict):
            raise source.error(number, 'expected an object such as {"id": "a", "text": "yes"}')
    predicted = not source.is_reference and any("pred_text" in row for _, row in rows)
    key = "pred_text" if predicted else "text"
    parts = [(number, _words(source, row, key, number)) for number, row in rows]
    return source.unique(
        (number, Transcript(_id(source, row, number), words, _speaker(row)))
        for (number, row), words in zip(
            rows, json_words.with_probabilities(source, parts), strict=True
        )
    )


def write(transcripts: Sequence[Transcript]) -> str:
    """The audio's path is not known here, so `audio_filepath` holds the id."""
    lines = []
    for item in transcripts:
        row: dict[str, object] = {"id": item.id, "audio_filepath": item.id, "text": item.text}
        if item.speaker is not None:
            row["speaker"] = item.speaker
        if any(word != Word(word.text) for word in item.words):
            row["words"] = [json_words.word_object(word, "confidence") for word in item.words]
        lines.append(json.dumps(row, ensure_ascii=False) + "\n")
    return "".join(lines)


def looks_like(source: Source) -> bool:
    """Whether a `.json` file is a manifest: objects on several lines, or an audio path."""
    return '"audio_filepath"' in source.text or bool(re.match(r"\s*\{.*\}\s*\n\s*\{", source.text))


def _id(source: Source, row: dict[str, Any], line: int) -> str:
    if row.get("id") not in (None, ""):
        return json_words.text_of(source, row, ("id",), line)
    if not row.get("audio_filepath"):
        raise source.error(line, "nothing names the utterance. Add 'audio_filepath' or 'id'")
    name = id_of_path(json_words.text_of(source, row, ("audio_filepath",), line))
    offset = source.number(row.get("offset"), line, "offset")
    return f"{name}-{round(offset * 1000):08d}" if offset else name


def _speaker(row: dict[str, Any]) -> str | None:
    speaker = row.get("speaker", row.get("speaker_id"))
    return None if speaker is None else str(speaker)


def _words(source: Source, row: dict[str, Any], key: str, line: int) -> list[Word]:
    """The timed words if they spell the text, else the bare text."""
    tokens = split_words(json_words.text_of(source, row, (key,), line))
    listed = row.get("words") or row.get("word")
    if isinstance(listed, list) and all(isinstance(item, dict) for item in listed):
        words = json_words.read_words(source, listed, line)
        if [word.text for word in words] == tokens:
            return words
    return list(map(Word, tokens))
