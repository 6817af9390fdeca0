"""NeMo manifests: an object to a line, with `audio_filepath` or `id`, and `text` or `pred_text`."""

from collections.abc import Iterator
from dataclasses import replace

from asr_fusion.transcripts.formats.json.dialect import Dialect, Passage, distinct
from asr_fusion.transcripts.formats.json.node import Node
from asr_fusion.transcripts.formats.json.parsing import LINE
from asr_fusion.transcripts.formats.json.spelling import spell
from asr_fusion.transcripts.formats.json.tools import whisper
from asr_fusion.transcripts.formats.source import id_of_path
from asr_fusion.transcripts.records import Word, split_words


def _read(messages: Iterator[Node]) -> Iterator[Passage]:
    """References are the `text`. Hypotheses are the `pred_text`, in a file that has any."""
    rows = list(messages)
    predicted = not rows[0].source.is_reference and any(row.has("pred_text") for row in rows)
    key = "pred_text" if predicted else "text"
    return distinct(_passage(row, key) for row in rows)


def _passage(row: Node, key: str) -> Passage:
    passage = whisper.named(row, _words(row, key), _id(row))
    return replace(passage, speaker=row.text("speaker", "speaker_id") or None)


def _id(row: Node) -> str:
    if id := row.text("id"):
        return id
    path = row.get("audio_filepath", *whisper.PATH_KEYS)
    if not path or not isinstance(path, str):
        raise row.error("nothing names the utterance. Add 'audio_filepath' or 'id'")
    name = id_of_path(row.text("audio_filepath", *whisper.PATH_KEYS))
    offset = row.number("offset")
    return f"{name}-{round(offset * 1000):08d}" if offset else name


def _words(row: Node, key: str) -> list[Word]:
    """The text's words, with the times of those that are listed."""
    text = row.text(key, required=True)
    nested = row.child("timestamp", "timestep")
    times = nested if nested.data else row
    listed: list[Word] = []
    if times.first("words", "word").has("word", "text"):
        listed = whisper.listed_words(times, "words", "word")
    elif row.first("segments", "chunks").has("text"):
        listed = whisper.result_words(row)
    # Beside a prediction the list is the prediction's, and may not fit the reference.
    if key == "text" and row.has("pred_text") and [w.text for w in listed] != split_words(text):
        listed = []
    return spell(listed, text, trust_text=True)


def _is_row(row: Node) -> bool:
    is_nameless_result = row.has("segments", "chunks") and not row.has("id")
    return row.name == LINE and row.has("text") and not is_nameless_result


MANIFEST = Dialect(
    "NeMo", lambda row: row.has("audio_filepath", "pred_text"), _read, names_recordings=True
)
LINES = Dialect("NeMo", _is_row, _read, names_recordings=True)
