"""The one EM loop: accumulate over batches, sum over ranks, update, checkpoint."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, TypeVar

import torch
from lightning.pytorch import LightningModule

from asr_fusion.base.progress import progress_bar
from asr_fusion.base.statistics import Statistics
from asr_fusion.training.checkpoints import Checkpoints
from asr_fusion.training.ranks import Ranks
from asr_fusion.training.trainer import lightning_trainer

Stats = TypeVar("Stats", bound=Statistics)


class ExpectationMaximization(LightningModule, ABC, Generic[Stats]):
    """Subclasses supply the two steps and their storage. `self.epoch` counts from 0."""

    def __init__(self) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.epoch = 0
        self.ranks = Ranks()
        self._total: Stats | None = None
        self._checkpoints = Checkpoints(None, self.ranks)
        self._on_batch: Callable[[float], None] = lambda amount: None

    @abstractmethod
    def accumulate(self, batch: int) -> Stats:
        """The E step on batch number `batch`."""

    def added(self, total: Stats, batch: int) -> Stats:
        """`total` with one more batch. Large statistics override this, and add in place."""
        return total + self.accumulate(batch)

    @abstractmethod
    def update(self, statistics: Stats) -> None:
        """The M step. Every rank makes it from the same sums, so it must be deterministic."""

    @abstractmethod
    def save(self, folder: Path) -> None:
        """Store the model."""

    @abstractmethod
    def restore(self, folder: Path) -> None:
        """Undo `checkpoint`, onto `self.ranks.device`."""

    def checkpoint(self, folder: Path) -> None:
        """Store all that the next epoch depends on."""
        self.save(folder)

    def fit(
        self,
        batches: int,
        epochs: int,
        ranks: Ranks | None = None,
        checkpoints: Path | None = None,
        description: str = "EM",
    ) -> None:
        """Run up to `epochs`, going on from the last one that is stored in `checkpoints`."""
        self.ranks = ranks or Ranks()
        self._checkpoints = Checkpoints(checkpoints, self.ranks)
        self.epoch = self._checkpoints.resume(self.restore) or self.epoch
        remaining = epochs - self.epoch
        if remaining <= 0:
            return
        # An idle rank takes one empty step, or Lightning would skip its epochs.
        share = list(self.ranks.share(range(batches))) or [-1]
        with (
            progress_bar(description, remaining * len(share)) as self._on_batch,
            lightning_trainer(self.ranks, max_epochs=remaining) as trainer,
        ):
            trainer.fit(self, torch.utils.data.DataLoader(share, batch_size=None))  # type: ignore[arg-type]

    def configure_optimizers(self) -> Any:
        return None

    @torch.no_grad()
    def training_step(self, batch: int) -> None:
        if batch >= 0:
            total = self._total
            self._total = self.accumulate(batch) if total is None else self.added(total, batch)
        self._on_batch(1)

    @torch.no_grad()
    def on_train_epoch_end(self) -> None:
        self.update(self.ranks.sum(self._total))
        self._total = None
        self.epoch += 1
        self._checkpoints.save(self.epoch, self.checkpoint)
