"""Lightning takes no part in stopping or resuming a job."""

import signal

import pytest
import torch
from lightning.pytorch import LightningModule

from asr_fusion.training.ranks import Ranks
from asr_fusion.training.trainer import lightning_trainer


def train(step):
    """The number of steps made, of four."""
    steps = []

    class Module(LightningModule):
        def configure_optimizers(self):
            return None

        def training_step(self, batch):
            steps.append(step())

    module = Module()
    module.automatic_optimization = False
    with lightning_trainer(Ranks(), max_epochs=2) as trainer:
        trainer.fit(module, torch.utils.data.DataLoader([0, 1]))
    return len(steps)


@pytest.fixture
def handle():
    earlier = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    yield signal.signal
    for number, handler in earlier.items():
        signal.signal(number, handler)


def test_training_goes_on_where_the_launcher_bypasses_sigterm(handle):
    bypassed = []
    handle(signal.SIGTERM, lambda *_: bypassed.append(True))
    assert train(lambda: signal.raise_signal(signal.SIGTERM)) == len(bypassed) == 4


def test_ctrl_c_is_an_interrupt_and_works_again_afterwards(handle):
    handle(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        train(lambda: signal.raise_signal(signal.SIGINT))
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_strangers_checkpoint_is_not_loaded_under_slurm(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SLURM_NTASKS", "2")
    (tmp_path / "hpc_ckpt_1.ckpt").write_text("of another project")
    assert train(lambda: None) == 4
