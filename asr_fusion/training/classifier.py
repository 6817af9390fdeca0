"""The one trainer of networks: cross-entropy on aligned frames, stopped early on dev."""

import copy
from collections.abc import Callable
from pathlib import Path
from typing import Literal

import numpy as np
import torch
from lightning.pytorch import LightningModule
from lightning.pytorch.loggers import CSVLogger, Logger, TensorBoardLogger
from torch import Tensor
from torch.nn.functional import cross_entropy

from asr_fusion.base.errors import InputError
from asr_fusion.base.progress import progress_bar
from asr_fusion.base.storage import load_tensors, save_tensors
from asr_fusion.models.network import Network
from asr_fusion.models.precision import autocast
from asr_fusion.training.checkpoints import Checkpoints
from asr_fusion.training.frames import FrameData, LabelledBatches, Minibatch
from asr_fusion.training.network_settings import NetworkTraining
from asr_fusion.training.ranks import Ranks
from asr_fusion.training.trainer import lightning_trainer

_STATE = "state.safetensors"
_WARM_UP = 0.05
# Looking at the loss makes the host wait for the device, so it is not done at every step.
_STEPS_PER_LOSS_CHECK = 12


def train_network(
    build: Callable[[], Network],
    train: LabelledBatches,
    dev: LabelledBatches,
    settings: NetworkTraining | None = None,
    *,
    ranks: Ranks | None = None,
    folder: Path | None = None,
    seed: int = 0,
) -> Network:
    """The network that `build` makes, with each expert as it was at its best epoch on `dev`.

    `folder` gets logs and a checkpoint, from which a second call goes on to the same result.
    """
    settings, ranks = settings or NetworkTraining(), ranks or Ranks()
    with torch.random.fork_rng([ranks.device] if ranks.device.type == "cuda" else []):
        torch.manual_seed(seed)
        network = build()
        data = FrameData(
            train,
            dev,
            network.classes,
            network.shape.offsets,
            ranks,
            minibatch=settings.minibatch,
            buffer=settings.buffer,
            subsample=settings.subsample,
            seed=seed,
        )
        network.mean.copy_(data.train.counts.mean)
        network.scale.copy_(data.train.counts.deviation.reciprocal())
        network.log_prior.copy_(data.train.counts.log_prior)
        classifier = FrameClassifier(network.to(ranks.device), settings, ranks, folder, seed)
        classifier.fit(data)
    return classifier.best.to(ranks.device).eval()


class FrameClassifier(LightningModule):
    """Trains all experts of a `Network` at once. Their losses add up, so none affects another."""

    def __init__(
        self,
        network: Network,
        settings: NetworkTraining,
        ranks: Ranks,
        folder: Path | None,
        seed: int,
    ) -> None:
        super().__init__()
        self.automatic_optimization = False
        self.network, self.best = network, copy.deepcopy(network).requires_grad_(False)
        self.settings, self.ranks, self.folder, self.seed = settings, ranks, folder, seed
        self.optimizer = torch.optim.AdamW(
            network.parameters(), weight_decay=settings.weight_decay, fused=True
        )
        self.epoch = self.best_epoch = 0
        self.best_accuracy = torch.full([len(network.subsets)], -1.0, device=ranks.device)
        self._checkpoints = Checkpoints(folder, ranks)
        self._autocast = autocast(settings.precision, ranks.device)
        self._advance: Callable[[float], None] = lambda amount: None

    def fit(self, data: FrameData) -> None:
        self.epoch = self._checkpoints.resume(self._restore)
        if self._finished:
            return
        self._data = data
        data.train.epoch = self.epoch
        remaining = self.settings.epochs - self.epoch
        with (
            progress_bar("network", remaining) as self._advance,
            lightning_trainer(self.ranks, max_epochs=remaining, logger=self._logger()) as trainer,
        ):
            trainer.fit(self, datamodule=data)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return self.optimizer

    def on_train_epoch_start(self) -> None:
        # Seeded anew each epoch, so that a checkpoint needs no generator state.
        entropy = np.random.SeedSequence([self.seed, self.epoch, self.ranks.rank])
        torch.manual_seed(int(entropy.generate_state(1)[0]))
        self._train_sums = torch.zeros(2, device=self.device)  # loss, steps
        self._dev_sums = torch.zeros(3, len(self.network.subsets), device=self.device)

    def training_step(self, batches: list[Minibatch], step: int) -> None:
        for batch in batches:
            self._learn_from(batch)
        if step % _STEPS_PER_LOSS_CHECK == 0:
            self._require_finite(self.ranks.sum_tensor(self._train_sums))

    def _learn_from(self, batch: Minibatch) -> None:
        progress = (self.epoch + batch.progress) / self.settings.epochs
        ramp = min(progress / _WARM_UP, (1 - progress) / (1 - _WARM_UP))
        self.optimizer.param_groups[0]["lr"] = self.settings.learning_rate * ramp
        loss = self._losses(self._logits(batch), batch.targets).sum() / batch.frames
        self._train_sums[0] += loss.detach()
        self._train_sums[1] += 1
        self.optimizer.zero_grad()
        loss.backward()
        self._sum_gradients()
        self.optimizer.step()

    def _sum_gradients(self) -> None:
        if self.ranks.size > 1:
            gradients = [p.grad for p in self.network.parameters() if p.grad is not None]
            total = self.ranks.sum_tensor(torch.cat([part.flatten() for part in gradients]))
            parts = total.split([part.numel() for part in gradients])
            for gradient, part in zip(gradients, parts, strict=True):
                gradient.copy_(part.view_as(gradient))

    def validation_step(self, batch: Minibatch) -> None:
        logits = self._logits(batch)
        self._dev_sums[0] += self._losses(logits, batch.targets).sum(1)
        self._dev_sums[1] += (logits.argmax(-1) == batch.targets).sum(1)
        self._dev_sums[2] += len(batch.targets)

    def on_train_epoch_end(self) -> None:
        train, dev = map(self.ranks.sum_tensor, (self._train_sums, self._dev_sums))
        self._require_finite(train.sum() + dev.sum())
        self.epoch += 1
        self._data.train.epoch = self.epoch

        accuracy = dev[1] / dev[2]
        improved = accuracy > self.best_accuracy
        self.best.copy_experts(self.network, improved)
        self.best_accuracy = self.best_accuracy.maximum(accuracy)
        if improved.any():
            self.best_epoch = self.epoch
        self.trainer.should_stop = self._finished

        if self.logger:
            metrics = {
                "train_loss": float(train[0] / train[1]) / len(accuracy),
                "dev_loss": float((dev[0] / dev[2]).mean()),
                "dev_accuracy": float(accuracy.mean()),
            }
            self.logger.log_metrics(metrics, step=self.epoch)
            self.logger.save()
        self._checkpoints.save(self.epoch, self._save)
        self._advance(1)

    @property
    def _finished(self) -> bool:
        return self.epoch >= min(self.settings.epochs, self.best_epoch + self.settings.patience)

    def _logits(self, batch: Minibatch) -> Tensor:
        with self._autocast:
            return self.network(batch.windows).float()

    @staticmethod
    def _losses(logits: Tensor, targets: Tensor) -> Tensor:
        """The cross-entropy of each expert and frame, `[experts, N]`."""
        losses = cross_entropy(logits.flatten(0, 1), targets.repeat(len(logits)), reduction="none")
        return losses.view(logits.shape[:2])

    def _require_finite(self, losses: Tensor) -> None:
        if losses.isfinite().all():
            return
        kept = f" The checkpoint of epoch {self.epoch} is kept in {self.folder}."
        raise InputError(
            f"the network's loss is not finite in epoch {self.epoch + 1}. Lower learning_rate "
            f"(now {self.settings.learning_rate:g}), set precision to float32, or look for NaN in "
            f"the features.{kept if self.folder and self.epoch else ''}"
        )

    def _logger(self) -> Logger | Literal[False]:
        if self.folder is None or not self.ranks.is_first:
            return False
        if self.settings.logs == "csv":
            return CSVLogger(self.folder, name="logs")
        try:
            return TensorBoardLogger(self.folder, name="logs", default_hp_metric=False)
        except ModuleNotFoundError:
            raise InputError(
                'TensorBoard logs need an extra. In the source folder: pip install ".[tensorboard]"'
            ) from None

    def _save(self, folder: Path) -> None:
        moments = {
            f"optimizer.{index}.{name}": value
            for index, state in self.optimizer.state_dict()["state"].items()
            for name, value in state.items()
        }
        tensors = {**self.state_dict(), **moments, "best_accuracy": self.best_accuracy}
        stored = {"best_epoch": self.best_epoch}
        save_tensors(folder / _STATE, "network checkpoint", tensors, stored)

    def _restore(self, folder: Path) -> None:
        tensors, stored = load_tensors(folder / _STATE, "network checkpoint")
        self.best_epoch = stored["best_epoch"]
        self.best_accuracy = tensors["best_accuracy"].to(self.ranks.device)
        self.load_state_dict({name: tensors[name] for name in self.state_dict()})
        optimizer = self.optimizer.state_dict()
        for key, value in tensors.items():
            if key.startswith("optimizer."):
                _, index, name = key.split(".")
                optimizer["state"].setdefault(int(index), {})[name] = value
        self.optimizer.load_state_dict(optimizer)
