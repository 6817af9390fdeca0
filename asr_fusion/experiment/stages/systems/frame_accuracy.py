"""The analysis of how many frames a network gives to the right phone (Motlicek et al., table 1)."""

from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor

from asr_fusion.base.errors import InputError
from asr_fusion.experiment.engine.dataset import Dataset
from asr_fusion.experiment.engine.stage import register
from asr_fusion.experiment.stages.kinds.analysis import Analysis
from asr_fusion.experiment.stages.kinds.network_stage import NetworkStage
from asr_fusion.experiment.stages.kinds.transcriber import Transcriber
from asr_fusion.experiment.stages.systems.hybrid import HybridSystem
from asr_fusion.experiment.stages.systems.stream_hybrid import StreamHybridSystem
from asr_fusion.transcripts import Transcripts


@register("frame_accuracy")
class FrameAccuracyAnalysis(Analysis):
    """Percentages on train and on `split`. With speaker folds they are of the first fold."""

    def check(self) -> None:
        for system in self.of:
            _network_of(system)

    def analyse(
        self, references: Transcripts, hypotheses: Mapping[str, Transcripts]
    ) -> dict[str, Any]:
        splits = {name: self.context.dataset(name) for name in ("train", self.split)}
        accuracies = {
            system.name: {
                name: round(phone_accuracy(_network_of(system), data), 2)
                for name, data in splits.items()
            }
            for system in self.of
        }
        return {"phone_accuracy": accuracies}


@torch.no_grad()
def phone_accuracy(stage: NetworkStage, data: Dataset) -> float:
    """Against forced alignment, silence included. A phone's states add up their posteriors."""
    topology, network = stage.targets_from.hmms.topology, stage.trained
    units = topology.pdf_unit.long()
    phones = (units if topology.unit_class is None else topology.unit_class[units]).to(stage.device)
    membership = torch.zeros(network.classes, int(phones.max()) + 1, device=stage.device)
    membership[stage.pdf_classes(topology), phones] = 1

    def phone_posteriors(windows: Tensor) -> Tensor:
        return stage.outputs(network, windows)[0].softmax(-1) @ membership

    heard, spoken = stage.map_frames(phone_posteriors, data), stage.targets_from.alignments(data)
    counts = membership.new_zeros(2, dtype=torch.long)
    for index in heard.share(f"frame accuracy of {stage}"):
        pdfs = spoken[index].values
        right = (heard[index].values.argmax(-1) == phones[pdfs])[pdfs >= 0]
        counts[0] += right.sum()
        counts[1] += len(right)
    correct, frames = stage.ranks.sum_tensor(counts).tolist()
    return 100 * correct / max(frames, 1)


def _network_of(system: Transcriber) -> NetworkStage:
    if isinstance(system, HybridSystem):
        return system
    if isinstance(system, StreamHybridSystem):
        return system.stream
    raise InputError(f"frame_accuracy needs a hybrid or a stream_hybrid, and {system} is neither")
