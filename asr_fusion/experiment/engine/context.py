"""What a stage can reach: the data and the cache in a run, the stored models after it."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import Corpus
from asr_fusion.experiment.engine.augmentation import Augmentation
from asr_fusion.experiment.engine.cache import StageCache, digest
from asr_fusion.experiment.engine.code.keys import CodeKeys
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.language.ngram_model import NgramModel


@dataclass(eq=False)
class Context:
    """A run has a `corpus` to fit on. A stored run has its `models` folder in place of one."""

    cache: StageCache
    sample_rate: int
    language_model: NgramModel
    seed: int = 0
    batch_frames: int = 16_000
    corpus: Corpus | None = None
    models: Path | None = None
    noise_root: Path | None = None
    code: CodeKeys = field(default_factory=CodeKeys)
    _augmented: dict[Augmentation, Dataset] = field(default_factory=dict, init=False)

    def dataset(self, split: str) -> Dataset:
        """The dataset of "train", "dev" or "test"."""
        return self._datasets[split]

    def training_data(self, augmentation: Augmentation) -> Dataset:
        if augmentation not in self._augmented:
            self._augmented[augmentation] = augmentation.apply(
                self.dataset("train"), self.noise_root
            )
        return self._augmented[augmentation]

    def code_key(self, kind: type, without: frozenset[str] = frozenset()) -> str | None:
        """A hash of the code of `kind`. A stored run has none, as it keeps no cache."""
        return self.code.of(kind, without) if self.models is None else None

    def data_key(self, data: Dataset) -> str:
        """A hash of `data`, and of the code that makes its samples."""
        return digest(data.fingerprint, sorted(map(str, map(self.code_key, data.audio_classes))))

    def is_split(self, data: Dataset) -> bool:
        """Whether `data` is train, dev or test, or a noisy version of one."""
        if self.corpus is None:
            return False
        return data.clean is not None or data in self._datasets.values()

    def require_corpus(self) -> Corpus:
        if self.corpus is None:
            raise InputError("this stage needs the training corpus, which a run folder lacks")
        return self.corpus

    @cached_property
    def _datasets(self) -> dict[str, Dataset]:
        return {
            name: Dataset(
                name, utterances, self.sample_rate, self.batch_frames, for_training=name == "train"
            )
            for name, utterances in self.require_corpus().splits.items()
        }
