"""Every kind of stage keeps its tensors on the chosen device, and runs on several ranks."""

from pathlib import Path

import pytest
import torch

from asr_fusion.experiment.cluster import launch
from asr_fusion.experiment.engine.stage import STAGE_CLASSES
from asr_fusion.experiment.recipes.config import compose_config
from asr_fusion.experiment.recipes.recipe import Recipe
from asr_fusion.features import Mfcc, Waveforms, add_deltas
from asr_fusion.hmm import algorithms
from asr_fusion.hmm.kernels import reference
from asr_fusion.models import DiagonalGmm
from tests.experiment.pretend_gpu import DEVICE, PretendGpu

EVERY_STAGE = f"recipe={Path(__file__).with_name('every_stage.yaml')}"
FEW = "corpus.max_utterances=12", "evaluate=[dev]"


@pytest.mark.parametrize(
    "mistake",
    [
        lambda x: x + torch.zeros(3),
        lambda x: torch.cat([x, x.cpu()]),
        lambda x: torch.arange(3)[x.long()],
        lambda x: x[1:].numpy(),
    ],
)
def test_a_tensor_on_the_wrong_device_is_caught(mistake):
    with PretendGpu() as gpu:
        x = torch.zeros(3, device=DEVICE)
        assert (x + x.new_ones(3) + torch.ones(3).to(x) + torch.tensor(1.0)).device == DEVICE
        assert not gpu.mistakes
        mistake(x)
        assert gpu.mistakes


def test_waiting_for_the_device_does_not_grow_with_the_frames():
    def syncs(samples):
        with PretendGpu() as gpu:
            waveforms = Waveforms.of([torch.rand(samples)], 8000, DEVICE)
            features = add_deltas(Mfcc()(waveforms), waveforms.frames)
            gmm = DiagonalGmm.flat(3, torch.zeros(39), torch.ones(39)).to(DEVICE)
            gmm.accumulate(features[0], gmm.score(features)[0].argmax(-1), features[0, :, 0].abs())
        return gpu.syncs

    assert syncs(800) == syncs(80_000)


def test_the_recipe_has_every_kind_of_stream_and_system():
    used = {(s.section, s.kind) for s in Recipe(compose_config([EVERY_STAGE])).stages}
    built_in = {
        (section, kind)
        for section in ("streams", "systems")
        for kind, stage in STAGE_CLASSES[section].items()
        if not stage.__module__.startswith(("my_stages", "tests."))
    }
    # These need files from outside.
    outside = {"imported", "pretrained", "recognizer", "rescored"}
    assert {kind for _, kind in built_in - used} == outside


def test_every_stage_runs_on_a_second_device(run_recipe, monkeypatch):
    monkeypatch.setattr(launch, "_device", lambda trainer, rank: DEVICE)
    monkeypatch.setattr(algorithms, "kernels_for", lambda device: reference)
    # The seed keeps these stages apart from those that other tests left in the cache.
    with PretendGpu() as gpu:
        folder = run_recipe(EVERY_STAGE, *FEW, "seed=71")
    assert not gpu.mistakes, "\n".join(sorted(gpu.mistakes))
    assert gpu.syncs and (folder / "results.json").exists()


@pytest.mark.gpu
def test_every_stage_runs_on_a_gpu(run_recipe):
    folder = run_recipe(EVERY_STAGE, *FEW, "seed=72", "trainer.accelerator=gpu")
    assert torch.cuda.max_memory_allocated() and (folder / "results.json").exists()


def test_every_stage_runs_on_two_ranks(run_recipe, check_run):
    """Twelve utterances in few batches: shards are uneven, and all must meet at each sum."""
    sizes = "corpus.max_utterances=12", "trainer.batch_frames=1500"
    results = check_run(run_recipe(EVERY_STAGE, *sizes, "seed=73", "trainer.devices=2"))
    assert len(results["systems"]) > 15
