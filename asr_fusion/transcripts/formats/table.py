"""Tables with the columns `id` and `text`. With a column `system`, one holds many systems."""

from collections.abc import Iterable, Mapping

from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.records import Transcript, WordColumns, from_columns, split_words
from asr_fusion.transcripts.tables import format_table, parse_table

_REQUIRED = {
    "id": ("utterance_id", "utt_id", "utterance", "utt", "task"),
    "text": ("transcript", "transcription", "hypothesis", "sentence", "words"),
}
_OPTIONAL = {"system": ("worker", "worker_id"), "speaker": ("speaker_id",)}


def read_systems(source: Source) -> dict[str | None, list[Transcript]]:
    """The transcripts of each system, or under None if the table names no systems."""
    if not source.text.strip():
        return {None: []}
    systems: dict[str | None, list[tuple[int, Transcript]]] = {}
    for row in parse_table(source.text, source.path, _REQUIRED, _OPTIONAL):
        cells = row.cells
        for column in ("id", "system"):
            if cells.get(column) == "":
                raise source.error(row.line, f"the {column} is empty. Fill it in")
        words = WordColumns.bare(split_words(cells["text"]))
        transcript = from_columns(cells["id"], words, cells.get("speaker") or None)
        systems.setdefault(cells.get("system"), []).append((row.line, transcript))
    return {name: source.unique(rows) for name, rows in systems.items()} or {None: []}


def write_systems(systems: Mapping[str, Iterable[Transcript]], separator: str) -> str:
    rows = [
        [item.id, name, item.text, item.speaker or ""]
        for name, transcripts in systems.items()
        for item in transcripts
    ]
    width = 4 if any(row[3] for row in rows) else 3
    header = ["id", "system", "text", "speaker"]
    return format_table((row[:width] for row in [header, *rows]), separator)
