"""The HMM/GMM system."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import ClassVar, Literal

from pydantic import PositiveInt
from torch import Tensor

from asr_fusion.base.errors import InputError
from asr_fusion.experiment.engine.batches import Batch, Batches
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import AugmentedStage, register
from asr_fusion.experiment.stages.kinds.stream import Stream
from asr_fusion.experiment.stages.kinds.system import System
from asr_fusion.features import Moments
from asr_fusion.hmm import Topology
from asr_fusion.hmm.beam import ScoreWindow
from asr_fusion.hmm.decoding.scores import MixtureScores, Scores
from asr_fusion.language.lexicon import Lexicon
from asr_fusion.models.gmm.model import DiagonalGmm, GmmStats
from asr_fusion.models.gmm.update import GmmFloors, estimate_gmm, usable_variance
from asr_fusion.models.hmm_set import HmmSet
from asr_fusion.training.occupancy import Method, StateOccupancy


@register("gmm")
class GmmSystem(System, AugmentedStage):
    """Starts flat, or from the HMMs and alignments of `start_from`."""

    train_only: ClassVar[bool] = True

    stream: Stream
    components: PositiveInt = 8
    epochs: PositiveInt = 20
    method: Method = "baum_welch"
    realign_every: PositiveInt = 1
    """Viterbi training keeps its alignments for so many epochs."""
    shortest: PositiveInt | None = None
    """Train on only so many of the shortest utterances, which are the easiest to align."""
    floors: GmmFloors = GmmFloors()

    units: Literal["lexicon", "words", "letters"] = "lexicon"
    states_per_unit: PositiveInt | None = None
    """By default 3 for a phone or letter and 10 for a word."""
    silence_states: PositiveInt = 3

    start_from: System | None = None
    aligned_epochs: PositiveInt = 1
    """So many first epochs keep the alignments of `start_from`, which costs little."""
    single_pass: bool = False
    """Begin with the mixtures of `start_from`, moved to this stream by single-pass retraining."""

    def check(self) -> None:
        if self.single_pass and not isinstance(self.start_from, GmmSystem):
            raise InputError(f"systems.{self.name}: single_pass needs a GMM as start_from")
        if self.realign_every > 1 and self.method != "viterbi":
            raise InputError(f"systems.{self.name}: realign_every needs `method: viterbi`")
        own_units = (self.units, self.states_per_unit, self.silence_states) != ("lexicon", None, 3)
        if self.start_from and own_units:
            raise InputError(
                f"systems.{self.name}: units and states come from {self.start_from}; set them there"
            )

    @cached_property
    def train(self) -> Dataset:
        data = super().train
        return data.shortest(self.shortest) if self.shortest else data

    @cached_property
    def gmm(self) -> DiagonalGmm:
        return DiagonalGmm.load(self.folder / "gmm.safetensors").to(self.device)

    @property
    def num_parameters(self) -> int:
        return self.gmm.num_parameters

    def scores(self, data: Dataset) -> Batches:
        gmm = self.gmm
        return self.stream.features(data).map(lambda batch: gmm.score(batch.values))

    def score_windows(self, data: Dataset) -> Callable[[int], tuple[Batch, ScoreWindow]]:
        if type(self).scores is not GmmSystem.scores:
            return super().score_windows(data)
        gmm, features = self.gmm, self.stream.features(data)
        return lambda index: (batch := features[index], gmm.windows(batch.values))

    def search_scores(self, data: Dataset) -> Callable[[int], tuple[Scores, Tensor]]:
        if self.device.type != "cpu" or type(self).scores is not GmmSystem.scores:
            return super().search_scores(data)
        gmm, features = self.gmm, self.stream.features(data)

        def load(index: int) -> tuple[Scores, Tensor]:
            batch = features[index]
            return MixtureScores(batch.values, *gmm.rows), batch.lengths

        return load

    def fit(self, folder: Path) -> None:
        # Lightning takes seconds to import, and only training needs it.
        from asr_fusion.training.gmm import GmmSchedule, GmmTraining, TrainingBatch

        features = self.stream.features(self.train)
        hmms, alignments = self.starting_point(features)
        aligned_epochs = 0 if alignments is None else self.aligned_epochs

        def load(index: int) -> TrainingBatch:
            batch = features[index]
            given = (
                alignments[index].values if alignments and training.epoch < aligned_epochs else None
            )
            return TrainingBatch(
                batch.values, batch.lengths, [u.words for u in batch.utterances], given
            )

        if self.single_pass:
            assert isinstance(self.start_from, GmmSystem)
            gmm = self.start_from.moved_to(features, self.floors)
        else:
            gmm = _flat_start(features, hmms.topology.num_pdfs)
        schedule = GmmSchedule(
            self.epochs,
            self.components,
            self.method,
            aligned_epochs,
            self.floors,
            self.realign_every,
            self.alignment_beam,
        )
        training = GmmTraining(gmm, hmms, schedule, load)
        training.fit(len(features), self.epochs, self.ranks, self.checkpoints, f"train {self}")
        training.save(folder)

    def starting_point(self, features: Batches) -> tuple[HmmSet, Batches | None]:
        """The HMMs to train and, unless the start is flat, their pdfs for each training frame."""
        if self.start_from:
            return self.start_from.hmms, self.start_from.alignments(features.data)
        lexicon = self.context.require_corpus().lexicon
        if self.units == "words":
            spoken = {word for utterance in features.data.utterances for word in utterance.words}
            lexicon = Lexicon.from_words(spoken)
        elif self.units == "letters":
            lexicon = Lexicon.from_letters(lexicon.pronunciations)
        states = self.states_per_unit or lexicon.usual_states
        return HmmSet(Topology.monophone(lexicon, states, self.silence_states), lexicon), None

    def moved_to(self, features: Batches, floors: GmmFloors) -> DiagonalGmm:
        """This GMM with the same frames in each component, but estimated on `features`."""
        gmm, data = self.gmm, features.data

        def accumulate(new: Batch, old: Batch, alignment: Batch) -> GmmStats:
            occupancy = StateOccupancy.from_alignment(alignment.values, gmm.num_pdfs)
            frames, other = occupancy.select(old.values), occupancy.select(new.values)
            return gmm.accumulate(frames, occupancy.pdfs, occupancy.weights, other)

        sources = self.stream.features(data), self.alignments(data)
        return estimate_gmm(features.total(accumulate, "single-pass retraining", *sources), floors)


def _flat_start(features: Batches, num_pdfs: int) -> DiagonalGmm:
    moments = features.total(lambda batch: Moments.of(batch.frames), "global moments")
    mean = moments.mean
    variance = usable_variance(moments.squares / moments.count.clamp_min(1) - mean**2, mean)
    return DiagonalGmm.flat(num_pdfs, mean, variance)
