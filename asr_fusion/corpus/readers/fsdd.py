"""The Free Spoken Digit Dataset: single digits from six speakers, at 8 kHz."""

import re
from collections import defaultdict
from dataclasses import dataclass

from asr_fusion.audio.files import AudioFile
from asr_fusion.audio.signals import JoinedAudio
from asr_fusion.base.errors import InputError
from asr_fusion.base.fingerprints import fingerprint_of
from asr_fusion.corpus.downloads import PublicCorpus
from asr_fusion.corpus.records import Listing, Utterance
from asr_fusion.corpus.settings import RecordedSettings, require_at_least
from asr_fusion.language.arpa import END, NEVER, START
from asr_fusion.language.lexicon import Lexicon
from asr_fusion.language.ngram_model import NgramModel

DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")

FSDD = PublicCorpus(
    name="fsdd",
    url="https://github.com/Jakobovski/free-spoken-digit-dataset/archive/"
    "26eb9aaf76e81b692f806f9140c2d2777410d7a1.tar.gz",
    patterns=("recordings/*.wav",),
    checksum="4002365f6368cc1ce7a82f458466ae62be97fd2fb750b39c1a11fc0dbc436eaf",
    licence="Zohar Jackson and contributors; CC BY-SA 4.0",
)


@dataclass(frozen=True, kw_only=True)
class FsddSettings(RecordedSettings):
    join: int = 1
    """How many of one speaker's digits make up an utterance."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_at_least(self, "corpus", {"join": 1})


def read(settings: FsddSettings) -> Listing:
    """Everything as train: the official split shares its speakers, so ours is made by speaker."""
    root = FSDD.locate(settings.root)
    folder = root / "recordings" if (root / "recordings").is_dir() else root
    digits = [
        Utterance(path.stem, AudioFile(path), (DIGITS[int(match[1])],), match[2])
        for path in sorted(folder.glob("*.wav"))
        if (match := re.fullmatch(r"(\d)_(.+)_\d+", path.stem))
    ]
    if not digits:
        raise InputError(
            f"{root} has no files like recordings/7_jackson_32.wav; corpus.root is FSDD's folder"
        )
    return Listing(
        train=digits if settings.join == 1 else _join(digits, settings.join),
        lexicon=Lexicon.from_words(DIGITS),
        language_model=_one_or_more_digits(),
        sample_rate=8000,
    )


def _one_or_more_digits() -> NgramModel:
    """The recordings are trimmed, so silence is trained on speech and would swallow whole words."""
    return NgramModel(2, {**NgramModel.word_loop(DIGITS).ngrams, (START, END): (NEVER, 0.0)})


def _join(digits: list[Utterance], length: int) -> list[Utterance]:
    """Strings that use every recording once, in an order shuffled by a hash of the ids."""
    by_speaker = defaultdict(list)
    for digit in sorted(digits, key=lambda digit: fingerprint_of(digit.id)):
        by_speaker[digit.speaker].append(digit)
    strings = []
    for speaker, own in by_speaker.items():
        for number, first in enumerate(range(0, len(own), length)):
            parts = own[first : first + length]
            audio = JoinedAudio(tuple(part.audio for part in parts))
            words = tuple(part.words[0] for part in parts)
            strings.append(Utterance(f"{speaker}_{number:03d}", audio, words, speaker))
    return strings
