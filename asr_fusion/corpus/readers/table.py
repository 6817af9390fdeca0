"""Tables of audio paths and texts: CSV, TSV, and JSON lines as NeMo writes them."""

import logging
import os
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from asr_fusion.audio.files import AudioFile
from asr_fusion.audio.signals import Audio
from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.corpus.readers import own_data
from asr_fusion.corpus.records import SPLITS, Listing, Utterance, words_of
from asr_fusion.corpus.settings import OwnDataSettings
from asr_fusion.transcripts.decoding import read_text
from asr_fusion.transcripts.tables import header_key, parse_table

_EXPECTED = "a CSV, TSV or JSON-lines table, or a folder with such tables"
_SUFFIXES = {".csv", ".tsv", ".json", ".jsonl"}
_REQUIRED = {
    "audio": (
        *("audio_filepath", "audio_path", "audio_file", "path", "wav", "wav_path"),
        *("wav_filename", "file", "file_name", "file_path"),
    ),
    "text": ("transcript", "transcription", "sentence", "words", "wrd"),
}
_OPTIONAL = {
    "id": ("utterance_id", "utt_id", "utt"),
    "speaker": ("speaker_id", "spk", "spk_id", "client_id"),
    "split": ("set", "subset", "partition"),
    "start": ("start_time",),
    "end": ("end_time",),
    "offset": (),
    "duration": (),
}

logger = logging.getLogger(__name__)


def read(settings: OwnDataSettings) -> Listing:
    root = own_data.root_of(settings, _EXPECTED)
    tables = own_data.find_splits(settings, root, _tables(root) if root else (), _EXPECTED)
    rows = []
    for split, path in tables.items():
        if not (own := list(_read_rows(path, settings.encoding))):
            raise InputError(f"{path}: the table has no rows")
        for place, cells in own:
            if not cells["audio"] and not cells["text"]:
                logger.warning(f"{place}: has neither audio nor text, so it is passed over")
                continue
            speaker = own_data.as_name(cells.get("speaker", "")) or None
            audio = _audio(cells, place, path, settings.channel)
            id = own_data.as_name(cells.get("id", ""))
            utterance = Utterance(id, audio, words_of(cells["text"]), speaker)
            rows.append((place, _split(cells, place) or split, utterance))
    splits: dict[str, dict[str, Utterance]] = {split: {} for split in SPLITS}
    made_ids = _ids_from_files([utterance.audio for _, _, utterance in rows])
    for number, ((place, split, utterance), made) in enumerate(zip(rows, made_ids, strict=True), 1):
        id = utterance.id or made or f"row{number}"
        if id in splits[split]:
            raise InputError(
                f"{place}: '{id}' comes a second time; keep one row, or give each an id"
            )
        splits[split][id] = replace(utterance, id=id)
    train, dev, test = (list(utterances.values()) for utterances in splits.values())
    return Listing(train, dev, test)


def _tables(root: Path) -> list[Path]:
    if root.is_file():
        return [root]
    return [
        path for path in root.glob("[!.]*") if _SUFFIXES & set(Path(path.name.lower()).suffixes)
    ]


def _read_rows(path: Path, encoding: str | None) -> Iterator[tuple[str, dict[str, str]]]:
    """Each row's place for messages, and its cells under our column names."""
    text = read_text(path, encoding)
    if not re.match(r"\s*(\[\s*)?\{", text):
        for row in parse_table(text, path, _REQUIRED, _OPTIONAL):
            yield f"{path}, line {row.line}", row.cells
        return
    for place, record in own_data.json_records(text, path):
        given = {header_key(key): value for key, value in record.items() if value is not None}
        cells = {}
        for column, synonyms in (_REQUIRED | _OPTIONAL).items():
            if keys := [key for key in map(header_key, (column, *synonyms)) if key in given]:
                if isinstance(given[keys[0]], list | dict):
                    raise InputError(f"{place}: '{keys[0]}' must be a string or a number")
                cells[column] = str(given[keys[0]]).strip()
            elif column in _REQUIRED:
                raise InputError(f"{place}: has no '{column}'; it needs audio_filepath and text")
        yield place, cells


def _split(cells: dict[str, str], place: str) -> str | None:
    name = cells.get("split", "").lower()
    if name and name not in own_data.SPLIT_NAMES:
        raise InputError(f"{place}: {unknown_choice('split', name, SPLITS)}")
    return own_data.SPLIT_NAMES.get(name)


def _audio(cells: dict[str, str], place: str, table: Path, channel: int | None) -> Audio:
    """A duration cuts the file only beside a start: alone, it just describes the file."""
    if not cells["audio"]:
        return own_data.MissingAudio(f"{place}: names no audio file; fill in its path")
    written_start = cells.get("start") or cells.get("offset")
    start, end = own_data.parse_seconds(written_start or 0, place), None
    if cells.get("end"):
        end = own_data.parse_seconds(cells["end"], place)
    elif written_start and cells.get("duration"):
        end = start + own_data.parse_seconds(cells["duration"], place)
    return AudioFile(own_data.locate_file(cells["audio"], table), start, end, channel)


def _ids_from_files(sounds: list[Audio]) -> list[str | None]:
    """Each file's stem. Folders join it if stems repeat, and so does the start of a segment."""
    uses = Counter(audio.path for audio in sounds if isinstance(audio, AudioFile))
    names = {path: path.stem for path in uses}
    if len(set(names.values())) < len(names):
        top = os.path.commonpath([path.parent for path in uses])
        names = {path: "-".join([*path.parent.relative_to(top).parts, path.stem]) for path in uses}
    if len(set(names.values())) < len(names):
        names = {path: name + path.suffix for path, name in names.items()}

    def id_of(file: AudioFile) -> str:
        is_segment = uses[file.path] > 1 and (file.start > 0 or file.end is not None)
        milliseconds = f"-{round(1000 * file.start):08d}" if is_segment else ""
        return own_data.as_name(names[file.path]) + milliseconds

    return [id_of(audio) if isinstance(audio, AudioFile) else None for audio in sounds]
