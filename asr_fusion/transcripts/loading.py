"""Loading one file or folder, whatever its format."""

import logging
import re
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path

from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.transcripts import formats
from asr_fusion.transcripts.decoding import decode, read_bytes
from asr_fusion.transcripts.formats import espnet, foreign, json, kaldi, office, table
from asr_fusion.transcripts.formats.prose.ids import Verdict, judge
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.limits import MAX_LINE_CHARACTERS, MAX_WORDS, paused_garbage_collection
from asr_fusion.transcripts.markup import parse_markup
from asr_fusion.transcripts.matching import recording_of
from asr_fusion.transcripts.records import Transcript

logger = logging.getLogger(__name__)

NO_IDS_HINT = ". For text with no ids, give --format plain"
# These say what a text's lines begin with, and must not turn the JSON beside it into words.
_KINDS_OF_TEXT = ("txt", "plain", "nbest")
_OFFICE = ("xlsx", "xls", "docx")
# Whisper and its relatives save each recording in several formats, of which JSON says the most.
_RENDERINGS = (".srt", ".vtt", ".tsv", ".csv", ".txt")
_ANNOTATIONS = ("textgrid", "eaf")
_LATTICES = ("slf", "lat")
_KALDI_LATTICES = re.compile(r"lat(\.\d+)?(\.txt)?(\.gz)?")


@dataclass(slots=True)
class LoadedSystem:
    path: Path
    transcripts: dict[str, Transcript]
    name_in_table: str | None = None
    # A lone subtitle file, say: its name is the system's, and nothing names its recording.
    lacks_id: bool = False
    # The file could be prose or Kaldi text. `lacks_id` tells which it was taken for.
    is_guess: bool = False


@dataclass(frozen=True, slots=True)
class Loader:
    encoding: str | None = None
    format: str | None = None
    alternations: bool = False
    is_reference: bool = False
    punctuated: bool = False
    alternatives: bool = False

    def load(self, path: Path) -> list[LoadedSystem]:
        """The one system at `path`, or all those of a table."""
        if self.format is not None and self.format not in formats.INPUT_FORMAT_NAMES:
            raise unknown_choice("format", self.format, formats.INPUT_FORMAT_NAMES)
        try:
            with paused_garbage_collection():
                if path.is_dir():
                    return self._load_folder(path)
                return self._load_file(*self._open(path))
        except MemoryError:
            raise InputError(f"{path} does not fit in the memory at hand. Split it") from None

    def _load_folder(self, folder: Path) -> list[LoadedSystem]:
        wants_ranks = self.format is None and (self.alternatives or not (folder / "text").exists())
        if wants_ranks and (jobs := espnet.jobs_in(folder)):
            transcripts = espnet.read(jobs, self.encoding, self.alternatives)
            return [LoadedSystem(folder, _by_id(transcripts, folder))]
        systems: dict[str | None, LoadedSystem] = {}
        files = list(map(self._open, _transcript_files(folder, self.format)))
        texts = [source for source, _ in files if formats.extension(source.path) == "txt"]
        all_have_ids = all(map(_begins_with_own_id, texts))
        for source, sheets in files:
            kind = None
            if formats.extension(source.path) == "txt":
                kind = "txt" if all_have_ids or _surely_has_ids(source) else "plain"
            for part in self._load_file(source, sheets, kind):
                name = part.name_in_table
                whole = systems.setdefault(name, LoadedSystem(folder, {}, name))
                if repeated := whole.transcripts.keys() & part.transcripts.keys():
                    raise InputError(
                        f"{source.path}: the id '{min(repeated)}' is repeated from another file in "
                        "the folder. Keep one file per recording, or choose one kind with --format"
                    )
                whole.transcripts.update(part.transcripts)
        return list(systems.values())

    def _open(self, path: Path) -> tuple[Source, dict[str, str] | None]:
        """The file as text, or if it is a workbook, its sheets."""
        data = read_bytes(path)
        foreign.refuse_binary(data, path)
        wishes = self.is_reference, self.alternations, self.punctuated, self.alternatives
        source = Source(path, "", *wishes)
        if office.is_workbook(data):
            sheets = office.sheets(data, path).items()
            return source, {name: unicodedata.normalize("NFC", text) for name, text in sheets}
        if office.is_document(data):
            text = office.document_text(data, path)
        else:
            text = decode(data, path, self.encoding, _decoding_errors(data))
        del data
        _check_line_lengths(replace(source, text=text))
        return replace(source, text=unicodedata.normalize("NFC", text)), None

    def _format_of(self, source: Source, kind_of_text: str | None) -> tuple[str, bool]:
        """The format's name, and whether it is a guess between prose and Kaldi text."""
        if self.format is not None and self.format not in _KINDS_OF_TEXT:
            return self.format, False
        name = formats.detect(source)
        if self.format is None and name != "eaf":
            foreign.refuse(source)
        if self.format == "txt" and not formats.is_surely(source, name):
            return "txt", False
        if name != "txt":
            return name, False
        if self.alternatives and not self.format and _is_n_best(source, kind_of_text):
            return "nbest", False
        if given := self.format or kind_of_text:
            return given, False
        if formats.extension(source.path) == "docx":
            return "plain", False
        verdict = judge(source)
        return "plain" if verdict.is_prose else "txt", not verdict.is_sure

    def _load_file(
        self, source: Source, sheets: dict[str, str] | None, kind_of_text: str | None = None
    ) -> list[LoadedSystem]:
        name, is_guess = (
            ("csv", False) if sheets is not None else self._format_of(source, kind_of_text)
        )
        if name in formats.TABLE_SEPARATORS:
            systems = table.read_sheets(source, sheets) if sheets else table.read_systems(source)
        else:
            try:
                systems = {None: formats.FORMATS[name].read(source)}
            except InputError as error:
                raise InputError(f"{error}{NO_IDS_HINT if is_guess else ''}") from None
        if self.alternations:
            systems = {key: list(map(parse_markup, items)) for key, items in systems.items()}
        may_lack_id = name not in formats.FORMATS or formats.FORMATS[name].one_recording
        # JSON says so itself, and in a folder an empty text is how silence is written.
        if may_lack_id and name != "json" and not kind_of_text and _are_wordless(systems):
            logger.warning("%s holds no words", source.path)
        return [
            LoadedSystem(
                source.path,
                _by_id(transcripts, source.path),
                key,
                lacks_id=may_lack_id and _is_named_after_file(source, transcripts),
                is_guess=is_guess,
            )
            for key, transcripts in systems.items()
        ]


def _is_n_best(source: Source, kind_of_text: str | None) -> bool:
    if kind_of_text == "plain" or not kaldi.looks_like_n_best(source):
        return False
    message = "%s is read as N-best lists. If each line is an utterance, give --format txt"
    logger.warning(message, source.path)
    return True


def _decoding_errors(data: bytes) -> str:
    """whisper.cpp may cut a character between two tokens. Its reader joins the bytes again."""
    keys = (b'"transcription"', b'"offsets"')
    is_whisper_cpp = data[:100].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{") and all(
        key in data[:10_000] for key in keys
    )
    return "surrogateescape" if is_whisper_cpp else "strict"


def _check_line_lengths(source: Source) -> None:
    """Refuse an endless line before any reader works on it. JSON and XML need no line ends."""
    text, start = source.text, 0
    while len(text) - start > MAX_LINE_CHARACTERS:
        end = text.rfind("\n", start, start + MAX_LINE_CHARACTERS + 1)
        if end < 0 and (
            json.looks_like(source) or formats.extension(source.path) in ("json", "jsonl", "eaf")
        ):
            return
        if end < 0:
            raise source.error(
                text.count("\n", 0, start) + 1,
                f"the line is over the limit of {MAX_LINE_CHARACTERS:,} characters. Split it",
            )
        start = end + 1


def _is_named_after_file(source: Source, transcripts: list[Transcript]) -> bool:
    stem = source.stem
    return bool(transcripts) and all(recording_of(item) == stem for item in transcripts)


def _are_wordless(systems: table.Systems) -> bool:
    transcripts = [item for own in systems.values() for item in own]
    return len(transcripts) == 1 and not transcripts[0].tokens


def _surely_has_ids(source: Source) -> bool:
    """For a text in a folder, where each file is as a rule the prose of one recording."""
    is_wordlike = len(source.stem) > 1 and source.stem.replace("'", "").isalpha()
    if _begins_with_own_id(source) and not is_wordlike:
        return True
    return len(source.opening) > 1 and judge(source) == Verdict(is_prose=False, is_sure=True)


def _begins_with_own_id(source: Source) -> bool:
    """Whether the file could be Kaldi text for the recording that it is named after."""
    return not source.opening or source.opening[0].split(maxsplit=1)[0] == source.stem


def _transcript_files(folder: Path, format: str | None) -> list[Path]:
    files = sorted(file for file in folder.iterdir() if file.is_file() and file.name[0] != ".")
    lattices = [file for file in files if _KALDI_LATTICES.fullmatch(file.name)]
    if lattices and format in (None, "kaldi-lattice") and folder / "text" not in files:
        found = lattices
    elif format is not None:
        extension = formats.extension_for(format).lower().rpartition(".")[2]
        wanted = _LATTICES if format == "slf" else (extension,)
        found = [file for file in files if formats.extension(file) in wanted] or files
    elif folder / "text" in files:  # A Kaldi data folder.
        found = [folder / "text"]
    else:
        found = _one_file_per_recording(files)
        if found and (others := sorted(set(files) - set(found))):
            logger.warning(
                "%s: %d other files are not read, such as %s",
                *(folder, len(others), others[0].name),
            )
    if not found:
        raise InputError(
            f"{folder} holds no transcript files. Their names end in one of "
            f"{', '.join(formats.EXTENSIONS)}; for other names, give --format"
        )
    return found


def _one_file_per_recording(files: list[Path]) -> list[Path]:
    """The transcripts, but not their other renderings, nor the office files that lie among them."""
    kinds = {file: formats.extension(file) for file in files}
    found = [file for file in files if kinds[file] in formats.EXTENSIONS]
    for last_resort in (_OFFICE, _LATTICES):
        found = [file for file in found if kinds[file] not in last_resort] or found
    best = {
        file.stem: file
        for suffix in (".vtt", ".srt", ".json")
        for file in found
        if file.suffix == suffix
    }
    aligned = {file.stem for file in found if kinds[file] not in _ANNOTATIONS}
    return [
        file
        for file in found
        if not (file.suffix in _RENDERINGS and best.get(file.stem, file) != file)
        and not (file.stem in aligned and kinds[file] in _ANNOTATIONS)
    ]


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
