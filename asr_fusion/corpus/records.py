"""An utterance, and a corpus of them."""

from collections.abc import Sequence
from dataclasses import dataclass

from asr_fusion.audio.signals import Audio
from asr_fusion.language.characters import canonical
from asr_fusion.language.lexicon import Lexicon
from asr_fusion.language.ngram_model import NgramModel

CLEAN = "clean"
SPLITS = ("train", "dev", "test")

_PAUSE_MARKS = {"<s>", "</s>", "<sil>", "!sil"}


def words_of(text: str) -> tuple[str, ...]:
    """A transcript's words in canonical form, less the marks for silence and sentence ends."""
    words = canonical(text).split()
    return tuple(word for word in words if word.lower() not in _PAUSE_MARKS)


@dataclass(frozen=True)
class Utterance:
    """A stretch of speech. `condition` is "clean", or a noise and SNR such as "street_10dB"."""

    id: str
    audio: Audio
    words: tuple[str, ...] = ()
    speaker: str | None = None
    condition: str = CLEAN


@dataclass(frozen=True, repr=False)
class Corpus:
    """All that a recipe needs. `sample_rate` is the rate at which every utterance is loaded."""

    name: str
    train: tuple[Utterance, ...]
    dev: tuple[Utterance, ...]
    test: tuple[Utterance, ...]
    lexicon: Lexicon
    language_model: NgramModel
    sample_rate: int
    synthetic: bool = False
    language_model_from_train: bool = False
    """Whether the model was estimated from `train`, so that new splits need a new one."""

    @property
    def splits(self) -> dict[str, tuple[Utterance, ...]]:
        """The utterances of "train", "dev" and "test"."""
        return {split: getattr(self, split) for split in SPLITS}

    def __repr__(self) -> str:
        sizes = ", ".join(f"{len(utterances)} {name}" for name, utterances in self.splits.items())
        return f"Corpus({self.name}: {sizes})"


@dataclass(frozen=True)
class Listing:
    """What a reader found. `load_corpus` fills in whatever is empty or `None`."""

    train: Sequence[Utterance]
    dev: Sequence[Utterance] = ()
    test: Sequence[Utterance] = ()
    lexicon: Lexicon | None = None
    language_model: NgramModel | None = None
    sample_rate: int | None = None
    synthetic: bool = False
