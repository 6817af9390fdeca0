"""A quiet Lightning trainer on this rank's device."""

import logging
import signal
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory
from typing import Any

from lightning.pytorch import Trainer
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.strategies import SingleDeviceStrategy

from asr_fusion.training.ranks import Ranks


@contextmanager
def lightning_trainer(ranks: Ranks, **options: Any) -> Iterator[Trainer]:
    """Yield a `Trainer` with `options`, to be used inside the block.

    The ranks are already running and talk through `Ranks`, so Lightning must launch none of its
    own, also under SLURM. Nor does it take part in stopping or resuming a job.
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
    with warnings.catch_warnings(), TemporaryDirectory() as empty, _passing_on_interrupts():
        # Advice on data-loader workers, optimisers and `srun` that does not apply here.
        warnings.filterwarnings("ignore", module=r"lightning\.")
        # Under SLURM, Lightning resumes from any `hpc_ckpt_*.ckpt` in its root folder.
        defaults["default_root_dir"] = empty
        trainer = Trainer(**(defaults | options))
        # Lightning would answer SIGTERM by exiting with 0, even where submitit ignores that signal
        # in order to requeue the job. No option turns this off.
        trainer._signal_connector.register_signal_handlers = lambda: None  # type: ignore[method-assign]
        yield trainer


@contextmanager
def _passing_on_interrupts() -> Iterator[None]:
    """Lightning turns Ctrl-C into an exit, and ignores it from then on."""
    handler = signal.getsignal(signal.SIGINT)
    try:
        yield
    except SystemExit as stop:
        if not isinstance(stop.__context__, KeyboardInterrupt):
            raise
        signal.signal(signal.SIGINT, handler)
        raise KeyboardInterrupt from None
