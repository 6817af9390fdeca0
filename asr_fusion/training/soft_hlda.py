"""HLDA and a GMM in one EM loop, with the mixture components as classes (Burget 2004, 4.4.2)."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import torch

from asr_fusion.base.statistics import Statistics
from asr_fusion.fusion.features import ClassStatistics, Hlda, Layout, Projection
from asr_fusion.models.gmm.model import DiagonalGmm, GmmStats
from asr_fusion.models.gmm.update import GmmFloors, estimate_gmm
from asr_fusion.models.hmm_set import HmmSet
from asr_fusion.training.em import ExpectationMaximization
from asr_fusion.training.gmm import TrainingBatch
from asr_fusion.training.occupancy import Aligner, PathStats

# A frame with less occupancy in a component is not worth a full outer product.
_LEAST_OCCUPANCY = 1e-3


@dataclass(frozen=True)
class SoftHldaStats(Statistics):
    components: ClassStatistics
    path: PathStats


class SoftHldaTraining(ExpectationMaximization[SoftHldaStats]):
    """Refines `projection`, and `gmm` in its space. `load` gives batches before projection."""

    def __init__(
        self,
        projection: Projection,
        method: Hlda,
        layout: Layout,
        gmm: DiagonalGmm,
        floors: GmmFloors,
        hmms: HmmSet,
        load: Callable[[int], TrainingBatch],
    ) -> None:
        super().__init__()
        self.projection, self.method, self.layout = projection, method, layout
        self.gmm, self.floors, self.hmms, self.load_batch = gmm, floors, hmms, load
        self._aligner = Aligner(hmms)

    def accumulate(self, batch: int) -> SoftHldaStats:
        shape = self.gmm.weights.numel(), len(self.projection.mean)
        components = ClassStatistics.zeros(*shape, self.gmm.weights.device)
        return SoftHldaStats(components, self._add(components, batch))

    def added(self, total: SoftHldaStats, batch: int) -> SoftHldaStats:
        return SoftHldaStats(total.components, total.path + self._add(total.components, batch))

    def _add(self, total: ClassStatistics, batch: int) -> PathStats:
        data = self.load_batch(batch)
        projected = self.projection.transform(data.features)
        states = self._aligner.occupancy(
            lambda pdfs: self.gmm.score_subset(projected, pdfs),
            data.lengths,
            data.transcripts,
            self.hmms.topology.self_loop,
        )
        shares = self.gmm.component_posteriors(states.select(projected), states.pdfs)
        occupancies = shares * states.weights[:, None]
        entries, components = torch.nonzero(occupancies > _LEAST_OCCUPANCY, as_tuple=True)
        total.add(
            data.features.flatten(0, 1)[states.frames[entries]],
            states.pdfs[entries] * self.gmm.num_components + components,
            occupancies[entries, components],
        )
        return states.path

    def update(self, statistics: SoftHldaStats) -> None:
        self.hmms = self.hmms.with_topology(statistics.path.update(self.hmms.topology))
        classes = statistics.components
        self.projection = self.method.refine(self.projection, classes, self.layout)

        # Eq. 4.6 and 4.7. The old Gaussians lie in another space, so none is kept.
        rows, counts = self.projection.matrix, classes.counts[:, None]
        means = self.projection.transform(classes.means)
        variances = torch.cat(
            [(rows @ part.covariances * rows).sum(-1) for _, part in classes.parts()]
        )
        sums = GmmStats(classes.counts, counts * means, counts * (variances + means**2))
        by_pdf = sums.map(lambda values: values.unflatten(0, self.gmm.weights.shape))
        self.gmm = estimate_gmm(by_pdf, self.floors)

    def save(self, folder: Path) -> None:
        self.projection.save(folder / "projection.safetensors")
        self.gmm.save(folder / "gmm.safetensors")
        self.hmms.save(folder)

    def restore(self, folder: Path) -> None:
        self.projection = Projection.load(folder / "projection.safetensors")
        self.gmm = DiagonalGmm.load(folder / "gmm.safetensors").to(self.ranks.device)
        self.hmms = HmmSet.load(folder)
