"""LibriSpeech: read English in subsets of `SPEAKER/CHAPTER/` folders (Panayotov et al., 2015)."""

from collections.abc import Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from asr_fusion.audio.files import AudioFile
from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.corpus.downloads import PublicArchive, shared_folder
from asr_fusion.corpus.records import SPLITS, Listing, Utterance, words_of
from asr_fusion.corpus.settings import RecordedSettings, existing_path
from asr_fusion.language.lexicon import Lexicon
from asr_fusion.transcripts.decoding import read_text

_AUDIO_SUFFIXES = (".flac", ".opus", ".ogg", ".wav")
_TRANSCRIPTS = "*/*/[!.]*.trans.txt"

SUBSETS = {
    name: PublicArchive(
        name=f"librispeech-{name}",
        url=f"https://www.openslr.org/resources/{resource}/{name}.tar.gz",
        patterns=(f"{name}/*", "LICENSE.TXT"),
        checksum=md5,
        licence="CC BY 4.0",
    )
    for name, resource, md5 in (
        ("train-clean-5", 31, "5df7d4e78065366204ca6845bb08f490"),
        ("dev-clean-2", 31, "6d7ab67ac6a1d2c993d050e16d61080d"),
        ("train-clean-100", 12, "2a93770f6d5c6c964bc36631d331a522"),
        ("train-clean-360", 12, "c0e676e450a7ff2f54aeade5171606fa"),
        ("train-other-500", 12, "d1a0fd59409feb2c614ce4d30c387708"),
        ("dev-clean", 12, "42e2234ba48799c1f50f24a7926300a1"),
        ("dev-other", 12, "c8d0bcc9cca99d4f8b62fcc847357931"),
        ("test-clean", 12, "32fa31d27d2e1cad72775fee3f4849a9"),
        ("test-other", 12, "fb5a50374b501bb3bac4815ee91d3135"),
    )
}


@dataclass(frozen=True, kw_only=True)
class LibriSpeechSettings(RecordedSettings):
    """A split is one subset or several. Without any, dev or test is held out of train."""

    train: str | tuple[str, ...] = "train-clean-5"
    dev: str | tuple[str, ...] | None = "dev-clean-2"
    test: str | tuple[str, ...] | None = "test-clean"
    keep_stress: bool = False


def read(settings: LibriSpeechSettings) -> Listing:
    root = settings.root and _subsets_folder(existing_path(settings.root, "corpus.root"))
    named = {split: _names(getattr(settings, split)) for split in SPLITS}
    # Every name is checked before the first download starts.
    found = {name: _find(name, split, root) for split in SPLITS for name in named[split]}
    splits = []
    for names in named.values():
        folders = [found[name] or SUBSETS[name].downloaded() / name for name in names]
        # The small subsets are parts of the large ones, so a list may hold an utterance twice.
        by_id = {u.id: u for folder in folders for u in _read_subset(folder, settings.encoding)}
        splits.append(list(by_id.values()))
    train, dev, test = splits
    lexicon = _cmu_dictionary() if settings.lexicon is None else None
    return Listing(train, dev, test, lexicon, sample_rate=16000)


def _names(subsets: str | tuple[str, ...] | None) -> list[str]:
    names = subsets.split(",") if isinstance(subsets, str) else subsets or ()
    return [name.strip() for name in names if name.strip()]


def _subsets_folder(root: Path) -> Path:
    """The archives unpack into a folder `LibriSpeech`, so `root` may be the one above it."""
    if any(root.glob(f"*/{_TRANSCRIPTS}")):
        return root
    inner = (root / name for name in ("LibriSpeech", "librispeech"))
    return next((folder for folder in inner if folder.is_dir()), root)


def _find(name: str, split: str, root: Path | None) -> Path | None:
    """The subset's folder, or `None` if it is to be downloaded."""
    if root is not None:
        return existing_path(root / Path(name).expanduser(), f"corpus.{split}")
    if Path(name).is_absolute():
        return existing_path(name, f"corpus.{split}")
    shared = shared_folder("librispeech")
    if shared and (folder := _subsets_folder(shared) / name).is_dir():
        return folder
    if name not in SUBSETS:
        raise unknown_choice(f"subset to download for corpus.{split}", name, SUBSETS)
    return None


def _read_subset(folder: Path, encoding: str | None) -> Iterator[Utterance]:
    transcripts = sorted(folder.glob(_TRANSCRIPTS))
    if not transcripts:
        raise InputError(
            f"{folder} is not a subset of LibriSpeech: it has no "
            "SPEAKER/CHAPTER/SPEAKER-CHAPTER.trans.txt"
        )
    for chapter in sorted(folder.glob("[!.]*/[!.]*/")):
        yield from _read_chapter(chapter, encoding)


def _read_chapter(folder: Path, encoding: str | None) -> Iterator[Utterance]:
    """Lines of `id words`, beside one audio file for each id."""
    audio = {
        path.stem: path
        for suffix in reversed(_AUDIO_SUFFIXES)
        for path in folder.glob(f"[!.]*{suffix}")
    }
    seen = set()
    for path in sorted(folder.glob("[!.]*.trans.txt")):
        for number, line in enumerate(read_text(path, encoding).split("\n"), start=1):
            if not line.strip():
                continue
            id, *text = line.split(maxsplit=1)
            if id in seen:
                raise InputError(f"{path}, line {number}: the id {id} is there twice")
            seen.add(id)
            # A missing file is listed with all other problems, when it fails to load.
            file = AudioFile(audio.get(id, folder / f"{id}.flac"))
            yield Utterance(id, file, words_of("".join(text)), folder.parent.name)
    if unlisted := audio.keys() - seen:
        raise InputError(
            f"{folder}: no line of a .trans.txt file is for {audio[min(unlisted)].name}; "
            "that file seems missing or cut short"
        )


def _cmu_dictionary() -> Lexicon:
    """The copy that comes with PocketSphinx."""
    package = find_spec("pocketsphinx")
    if package is None or package.origin is None:
        raise InputError("name a lexicon with corpus.lexicon=FILE, or install pocketsphinx")
    return Lexicon.read(Path(package.origin).parent / "model/en-us/cmudict-en-us.dict")
