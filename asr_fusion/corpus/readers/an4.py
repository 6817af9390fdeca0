"""CMU AN4: spelled letters, numbers and commands, with a lexicon and a flat language model."""

import re
from pathlib import Path, PurePosixPath

from asr_fusion.audio.files import AudioFile
from asr_fusion.base.errors import InputError
from asr_fusion.corpus.downloads import PublicCorpus
from asr_fusion.corpus.records import Listing, Utterance, words_of
from asr_fusion.corpus.settings import RecordedSettings
from asr_fusion.language.lexicon import Lexicon
from asr_fusion.language.ngram_model import NgramModel
from asr_fusion.transcripts.decoding import read_text

_LISTS = [f"etc/an4_{s}.{kind}" for s in ("train", "test") for kind in ("fileids", "transcription")]
_TEXT_FILES = ("etc/an4.dic", "etc/an4.lm", *_LISTS)

AN4 = PublicCorpus(
    name="an4",
    url="https://github.com/cmusphinx/an4/archive/b567d132f43304e70a2b2eca6077f22255311812.tar.gz",
    patterns=(*_TEXT_FILES, "wav/*.wav"),
    checksum="373ea352b9bc8b16f14388b6f9540825133b961badb7ac93bbd83df747ddf1bf",
    licence="Carnegie Mellon University; see its LICENSE file",
)


def read(settings: RecordedSettings) -> Listing:
    root = AN4.locate(settings.root)
    if missing := [name for name in _TEXT_FILES if not (root / name).is_file()]:
        raise InputError(
            f"{root} lacks {missing[0]}; corpus.root is AN4's folder, which holds etc/ and wav/"
        )
    return Listing(
        train=_read_split(root, "train", settings.encoding),
        test=_read_split(root, "test", settings.encoding),
        lexicon=Lexicon.read(root / "etc/an4.dic", settings.encoding),
        language_model=NgramModel.read_arpa(root / "etc/an4.lm", settings.encoding),
        sample_rate=16000,
    )


def _read_split(root: Path, split: str, encoding: str | None) -> list[Utterance]:
    """Lines of `words (id)`, whose audio the list of `set/speaker/id` names locates."""
    names = map(PurePosixPath, read_text(root / f"etc/an4_{split}.fileids", encoding).split())
    locations = {name.name: name for name in names}
    path = root / f"etc/an4_{split}.transcription"
    utterances = []
    for number, line in enumerate(read_text(path, encoding).split("\n"), start=1):
        if not line.strip():
            continue
        match = re.fullmatch(r"(.*)\((\S+)\)\s*", line)
        if not match or match[2] not in locations:
            raise InputError(
                f"{path}, line {number}: expected `words (id)` with an id of an4_{split}.fileids"
            )
        location = locations.pop(match[2])
        audio = AudioFile(root / "wav" / f"{location}.wav")
        utterances.append(Utterance(match[2], audio, words_of(match[1]), location.parent.name))
    if locations:
        raise InputError(f"{path}: has no line for {min(locations)}; the file seems cut short")
    return utterances
