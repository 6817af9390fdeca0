"""Loading one file or folder, whatever its format."""

import logging
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.transcripts import formats
from asr_fusion.transcripts.decoding import read_text
from asr_fusion.transcripts.formats import table
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.limits import MAX_WORDS, paused_garbage_collection
from asr_fusion.transcripts.markup import parse_markup
from asr_fusion.transcripts.records import Transcript

logger = logging.getLogger(__name__)


@dataclass(slots=True)
class LoadedSystem:
    path: Path
    transcripts: dict[str, Transcript]
    name_in_table: str | None = None
    # A lone subtitle file, say: its name is the system's, and nothing names its recording.
    lacks_id: bool = False


@dataclass(frozen=True, slots=True)
class Loader:
    encoding: str | None = None
    format: str | None = None
    alternations: bool = False
    is_reference: bool = False

    def load(self, path: Path) -> list[LoadedSystem]:
        """The one system at `path`, or all those of a table."""
        if self.format is not None and self.format not in formats.FORMAT_NAMES:
            raise unknown_choice("format", self.format, formats.FORMAT_NAMES)
        with paused_garbage_collection():
            return self._load_folder(path) if path.is_dir() else self._load_file(self._source(path))

    def _load_folder(self, folder: Path) -> list[LoadedSystem]:
        systems: dict[str | None, LoadedSystem] = {}
        sources = list(map(self._source, _transcript_files(folder, self.format)))
        texts = [source for source in sources if formats.extension(source.path) == "txt"]
        all_have_ids = all(map(_begins_with_own_id, texts))
        for source in sources:
            has_id = all_have_ids or (_begins_with_own_id(source) and not is_wordlike(source.stem))
            for part in self._load_file(source, txt_format="txt" if has_id else "plain"):
                name = part.name_in_table
                whole = systems.setdefault(name, LoadedSystem(folder, {}, name))
                if repeated := whole.transcripts.keys() & part.transcripts.keys():
                    raise InputError(
                        f"{source.path}: the id '{min(repeated)}' is repeated from another file in "
                        "the folder. Keep one file per recording, or choose one kind with --format"
                    )
                whole.transcripts.update(part.transcripts)
        return list(systems.values())

    def _source(self, path: Path) -> Source:
        text = unicodedata.normalize("NFC", read_text(path, self.encoding))
        return Source(path, text, self.is_reference, self.alternations)

    def _format_of(self, source: Source, txt_format: str) -> str:
        extension = formats.extension(source.path)
        if extension == "txt":
            return self.format or txt_format
        # `plain` says that text has no ids, and must not turn the JSON beside it into words.
        if self.format == "plain" and extension in formats.FORMAT_NAMES:
            return formats.detect(source)
        return self.format or formats.detect(source)

    def _load_file(self, source: Source, txt_format: str = "txt") -> list[LoadedSystem]:
        path, name = source.path, self._format_of(source, txt_format)
        if name in formats.TABLE_SEPARATORS:
            systems, lacks_id = table.read_systems(source), False
        else:
            format = formats.FORMATS[name]
            systems = {None: format.read(source)}
            lacks_id = format.one_recording and [t.id for t in systems[None]] == [source.stem]
        if self.alternations:
            systems = {key: list(map(parse_markup, items)) for key, items in systems.items()}
        return [
            LoadedSystem(path, _by_id(transcripts, path), key, lacks_id)
            for key, transcripts in systems.items()
        ]


def is_wordlike(id: str) -> bool:
    """Whether `id` could as well be the first word of a text."""
    return len(id) > 1 and id.replace("'", "").isalpha()


def _begins_with_own_id(source: Source) -> bool:
    """Whether the file could be Kaldi text for the recording that it is named after."""
    first = next(source.lines(), None)
    return first is None or first[1].split(maxsplit=1)[0] == source.stem


def _transcript_files(folder: Path, format: str | None) -> list[Path]:
    files = sorted(file for file in folder.iterdir() if file.is_file() and file.name[0] != ".")
    if format is not None:
        wanted = formats.extension_for(format)
        found = [file for file in files if formats.extension(file) == wanted] or files
    elif folder / "text" in files:  # A Kaldi data folder.
        found = [folder / "text"]
    else:
        found = [file for file in files if formats.extension(file) in formats.FORMAT_NAMES]
        # Whisper saves each recording in five formats, of which its JSON says the most.
        whisper = {file.stem for file in found if file.suffix == ".json"}
        found = [
            file
            for file in found
            if file.stem not in whisper or file.suffix not in (".srt", ".vtt", ".tsv", ".txt")
        ]
        if found and (others := sorted(set(files) - set(found))):
            logger.warning(
                "%s: %d other files are not read, such as %s",
                *(folder, len(others), others[0].name),
            )
    if not found:
        raise InputError(
            f"{folder} holds no transcript files. Their names end in one of "
            f"{', '.join(formats.FORMAT_NAMES)}; for other names, give --format"
        )
    return found


def _by_id(transcripts: list[Transcript], path: Path) -> dict[str, Transcript]:
    result: dict[str, Transcript] = {}
    for item in transcripts:
        if (length := len(item.tokens)) > MAX_WORDS:
            raise InputError(
                f"{path}: '{item.id}' has {length:,} words, over the limit of "
                f"{MAX_WORDS:,}. Split the recording"
            )
        if result.setdefault(item.id, item) is not item:
            raise InputError(f"{path}: the id '{item.id}' is repeated. Rename one")
    return result
