"""How a network is trained. Apart from the trainer, as Lightning takes seconds to import."""

from dataclasses import dataclass
from typing import Literal

from asr_fusion.base.errors import InputError
from asr_fusion.models.precision import Precision


@dataclass(frozen=True)
class NetworkTraining:
    """AdamW, with a learning rate that rises to `learning_rate` and falls to 0 over `epochs`.

    Training stops once no expert's dev accuracy has risen for `patience` epochs. An epoch sees
    one frame in `subsample`. `minibatch` counts the frames of all ranks, `buffer` those of one.
    """

    epochs: int = 8
    patience: int = 3
    learning_rate: float = 3e-3
    weight_decay: float = 0.1
    minibatch: int = 512
    subsample: int = 1
    buffer: int = 500_000
    precision: Precision = "auto"
    logs: Literal["csv", "tensorboard"] = "csv"

    def __post_init__(self) -> None:
        for name in ("epochs", "patience", "learning_rate", "minibatch", "subsample", "buffer"):
            if getattr(self, name) <= 0:
                raise InputError(f"{name} must be above 0, not {getattr(self, name)}")
        if self.weight_decay < 0:
            raise InputError(f"weight_decay must be at least 0, not {self.weight_decay}")
