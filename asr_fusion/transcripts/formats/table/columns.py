"""What a table's columns mean, by their headers."""

from typing import NamedTuple

from asr_fusion.transcripts.tables import Columns, header_key, locate, possible_headers

_UNITS = ("", "s", "sec", "seconds", "(s)", "(sec)", "(seconds)", "ss.msec", "hh:mm:ss.ms")
_MILLISECONDS = ("ms", "(ms)", "msec", "milliseconds", "(milliseconds)")


def _with_units(*names: str) -> tuple[str, ...]:
    return tuple(name + unit for name in names for unit in (*_UNITS, *_MILLISECONDS))


COLUMNS: Columns = {
    "id": ("utterance_id", "utt_id", "utterance", "utt", "task"),
    "text": ("transcript", "transcription", "hypothesis", "sentence", "words"),
    "system": ("worker", "worker_id"),
    "speaker": ("speaker_id", "speaker_name", "speaker_label", "spkr", "spk", "participant"),
    "reference": ("ref", "ground_truth", "truth", "gold"),
    "file": (
        "filename",
        "audio",
        "audio_file",
        "audio_filepath",
        "audio_path",
        "path",
        "wav",
        "clip",
    ),
    "recording": (
        "recording_id",
        "session_id",
        "session",
        "audio_id",
        "clip_id",
        "file_id",
        "sample_id",
    ),
    "channel": (),
    "start": (
        *_with_units("start", "start_time", "st_time", "begin", "begin_time", "onset", "tmin"),
        *("start_timecode", "start_timestamp", "timestamp", "timecode", "time", "from", "in"),
    ),
    "end": (
        *_with_units("end", "end_time", "en_time", "stop", "stop_time", "tmax"),
        *("end_timecode", "end_timestamp", "to", "out"),
    ),
    "duration": _with_units("duration", "dur"),
    "confidence": ("conf", "probability"),
}
# These name the text only where nothing else does: `utterance` is more often the id.
_OTHER_TEXTS = ("content", "speech", "dialogue", "hyp", "prediction", "pred_text", "word", "token")
_SAID = (*_OTHER_TEXTS, "utterance", "value", "annotation", "message")
_KEYS = frozenset(header_key(it) for name, more in COLUMNS.items() for it in (name, *more))


class Header(NamedTuple):
    line: int
    separator: str
    known: dict[str, str]
    """The header of each of the `COLUMNS` that the table has, as it is written."""
    others: list[str]

    @property
    def names_utterances(self) -> bool:
        return bool(self.known.keys() & {"id", "file", "recording"})

    @property
    def has_turns(self) -> bool:
        return "text" in self.known and bool(self.known.keys() & {"start", "speaker"})

    @property
    def has_system_columns(self) -> bool:
        """One column of an unknown name is more likely a misnamed `text` than a system."""
        enough = len(self.others) > 1 or "reference" in self.known
        return self.names_utterances and "text" not in self.known and enough

    def is_in_milliseconds(self, column: str) -> bool | None:
        """None where the header names no unit."""
        key = header_key(self.known[column])
        if key.endswith((*_UNITS[1:], *_MILLISECONDS)):
            return key.endswith(_MILLISECONDS) and "ss.ms" not in key
        return None


def find_header(text: str) -> Header | None:
    """The first line that heads a table of transcripts. One with a column of text is preferred."""
    wide = None
    for line, separator, cells in possible_headers(text):
        if len(cells) > 1 and not _KEYS.isdisjoint(map(header_key, cells)):
            header = _header(line, separator, cells)
            if header.has_turns or (header.names_utterances and "text" in header.known):
                return header
            wide = wide or (header if header.has_system_columns else None)
    return wide


def _header(line: int, separator: str, cells: list[str]) -> Header:
    keys = list(map(header_key, cells))
    places = locate(keys, COLUMNS)
    if "text" not in places:
        is_dialogue = places.keys() & {"start", "speaker"}
        places |= locate(keys, {"text": _OTHER_TEXTS}) or locate(
            keys, {"text": _SAID} if is_dialogue else {}
        )
        if places.get("id") == places.get("text"):
            places.pop("id", None)
    others = [cell.strip() for at, cell in enumerate(cells) if at not in places.values()]
    known = {name: cells[place].strip() for name, place in places.items()}
    return Header(line, separator, known, list(filter(None, others)))
