"""What all stages that train a network share: its settings, its targets and its training data."""

import shutil
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import ClassVar, Literal

import torch
from torch import Tensor

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import Utterance
from asr_fusion.corpus.noise_conditions import split_condition
from asr_fusion.experiment.engine.batches import Batches
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import AugmentedStage
from asr_fusion.experiment.stages.kinds.stream import Stream, concatenate
from asr_fusion.experiment.stages.kinds.system import System
from asr_fusion.hmm import Topology
from asr_fusion.models.network import Network, NetworkShape
from asr_fusion.models.precision import autocast
from asr_fusion.models.windows import map_windows
from asr_fusion.training.network_settings import NetworkTraining


class NetworkStage(AugmentedStage):
    """Trains a network on the alignments of `targets_from`. A subclass says what it hears."""

    # The part of dev that stops training enters the key through `outside_inputs`.
    train_only: ClassVar[bool] = True

    targets_from: System
    targets: Literal["states", "phones"] = "states"
    network: NetworkShape = NetworkShape()
    training: NetworkTraining = NetworkTraining()

    @property
    @abstractmethod
    def sources(self) -> list[Stream]:
        """The streams that the network hears."""

    def build(self, stream_dims: list[int], classes: int) -> Network:
        """The untrained network. By default there is one expert for each source."""
        return Network(self.network, stream_dims, classes, [(s,) for s in range(len(stream_dims))])

    def fit(self, folder: Path) -> None:
        # Lightning takes seconds to import, and only training needs it.
        from asr_fusion.training.classifier import train_network

        pdf_classes = self.pdf_classes(self.targets_from.hmms.topology)
        train, dev = (self._labelled(data, pdf_classes) for data in (self.train, self.held_out))
        dims = [source.features(self.train)[0].values.shape[-1] for source in self.sources]
        try:
            network = train_network(
                lambda: self.build(dims, int(pdf_classes.max()) + 1),
                train,
                dev,
                self.training,
                ranks=self.ranks,
                folder=self.checkpoints,
                seed=self.context.seed,
            )
        except InputError as error:
            raise InputError(f"{self}: {error}") from None
        network.save(folder / "network.safetensors")
        if self.ranks.is_first:
            shutil.copytree(self.checkpoints / "logs", folder / "logs", dirs_exist_ok=True)

    @cached_property
    def trained(self) -> Network:
        return Network.load(self.folder / "network.safetensors").to(self.device)

    @cached_property
    def held_out(self) -> Dataset:
        """The part of dev that is like the training data. Other noises stay unheard."""
        heard = set(map(_noise_of, self.context.dataset("train").utterances))
        matched = [utterance for utterance in self.dev.utterances if _noise_of(utterance) in heard]
        dev = self.dev
        if 0 < len(matched) < len(dev.utterances):
            dev = dev.with_utterances("matched dev", matched)
        return replace(self.augment, speeds=(1.0,)).apply(dev, self.context.noise_root)

    def outside_inputs(self) -> object:
        return None if self.context.corpus is None else self.held_out.fingerprint

    def pdf_classes(self, topology: Topology) -> Tensor:
        """The network's output for each pdf, `[P]`."""
        if self.targets == "states":
            return torch.arange(topology.num_pdfs, device=self.device)
        units, phones = topology.pdf_unit, topology.unit_class
        if phones is not None and len(phones.unique()) < len(phones):
            units = phones[units]  # Word units are variants of their phones.
        return units.to(self.device).long()

    def map_frames(self, function: Callable[[Tensor], Tensor], data: Dataset) -> Batches:
        """Lazily, `function` from the network's input windows `[n, window, dim]` to `[n, ...]`."""
        return concatenate(self.sources, data).map(
            lambda batch: map_windows(function, batch.values, batch.lengths, self.network.offsets)
        )

    def outputs(self, network: Callable[[Tensor], Tensor], windows: Tensor) -> Tensor:
        """`network(windows)` as float32, computed at the precision that it was trained at."""
        with autocast(self.training.precision, self.device):
            return network(windows).float()

    def _labelled(self, data: Dataset, pdf_classes: Tensor) -> "_LabelledBatches":
        classes = self.targets_from.alignments(data).map(
            lambda pdfs: pdf_classes[pdfs.values].where(pdfs.values >= 0, -1)
        )
        return _LabelledBatches(concatenate(self.sources, data), classes)


@dataclass(frozen=True)
class _LabelledBatches(Sequence):
    features: Batches
    classes: Batches

    def __len__(self) -> int:
        return len(self.features)

    def __getitem__(self, index: int) -> tuple[Tensor, Tensor]:  # type: ignore[override]
        return self.features[index].values, self.classes[index].values


def _noise_of(utterance: Utterance) -> str:
    return split_condition(utterance.condition)[0]
