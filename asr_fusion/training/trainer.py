"""A quiet Lightning trainer on this rank's device."""

import logging
import signal
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lightning.pytorch import Trainer
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.strategies import SingleDeviceStrategy
from lightning.pytorch.utilities.exceptions import SIGTERMException

from asr_fusion.training.ranks import Ranks


@contextmanager
def lightning_trainer(ranks: Ranks, **options: Any) -> Iterator[Trainer]:
    """Yield a `Trainer` with `options`, to be used inside the block.

    The ranks are already running and talk through `Ranks`, so Lightning must launch none of its
    own, also under SLURM.
    """
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    on_gpu = ranks.device.type == "cuda"
    defaults: dict[str, Any] = {
        "accelerator": ranks.device.type,
        "devices": [ranks.device.index or 0] if on_gpu else 1,
        "strategy": SingleDeviceStrategy(ranks.device),
        "plugins": [LightningEnvironment()],
        "logger": False,
        "enable_checkpointing": False,
        "enable_model_summary": False,
        "enable_progress_bar": False,
        "num_sanity_val_steps": 0,
    }
    with warnings.catch_warnings():
        # Advice on data-loader workers, optimisers and `srun` that does not apply here.
        warnings.filterwarnings("ignore", module=r"lightning\.")
        try:
            yield Trainer(**(defaults | options))
        except SIGTERMException:
            # Lightning would exit with 0, and a scheduler would take the job for finished.
            raise SystemExit(128 + signal.SIGTERM) from None
