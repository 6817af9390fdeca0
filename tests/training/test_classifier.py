import csv
import subprocess
import sys
import weakref
from collections.abc import Sequence
from dataclasses import replace

import pytest
import torch

from asr_fusion.base.errors import InputError
from asr_fusion.models.network import Network, NetworkShape
from asr_fusion.training.classifier import FrameClassifier, train_network
from asr_fusion.training.frames import ShuffledFrames
from asr_fusion.training.network_settings import NetworkTraining
from asr_fusion.training.ranks import Ranks

SETTINGS = NetworkTraining(epochs=3, minibatch=64, buffer=200, learning_rate=0.03)


def batches(count, seed=0):
    """Three classes that the first stream tells apart, and a second stream of noise."""
    generator = torch.Generator().manual_seed(seed)
    made = []
    for _ in range(count):
        targets = torch.randint(3, (3, 40), generator=generator)
        features = torch.randn(3, 40, 5, generator=generator)
        features[..., :3] += 5 * torch.nn.functional.one_hot(targets)
        features[..., 4] = 7
        targets[1, 25:], targets[2] = -1, -1
        made.append((features.where(targets[..., None] >= 0, torch.nan), targets))
    return made


def experts(dropout=0.1):
    return Network(NetworkShape((16,), context=1, dropout=dropout), [3, 2], 3, [(0,), (1,)])


def assert_same(network, other, **tolerance):
    torch.testing.assert_close(network.state_dict(), other.state_dict(), **tolerance)


@pytest.mark.parametrize("precision", ["float32", "bfloat16"])
def test_each_expert_learns_from_its_own_stream(tmp_path, precision):
    settings = replace(SETTINGS, precision=precision)
    network = train_network(experts, batches(8), batches(2, seed=1), settings, folder=tmp_path)
    windows, targets, *_ = next(iter(frames_of(batches(4, seed=2), network.shape.offsets)))
    accuracy = (network(windows).argmax(-1) == targets).float().mean(1)
    assert accuracy[0] > 0.95
    assert accuracy[1] < 0.5
    with (tmp_path / "logs/version_0/metrics.csv").open() as file:
        assert [row["step"] for row in csv.DictReader(file)] == ["1", "2", "3"]


def test_tensorboard_logs(tmp_path):
    events = pytest.importorskip("tensorboard.backend.event_processing.event_accumulator")
    settings = replace(SETTINGS, logs="tensorboard")
    train_network(experts, batches(1), batches(1), settings, folder=tmp_path)
    log = events.EventAccumulator(str(tmp_path / "logs/version_0")).Reload()
    assert [event.step for event in log.Scalars("dev_accuracy")] == [1, 2, 3]


def test_a_killed_run_goes_on_to_the_same_result(tmp_path, monkeypatch):
    arguments = (experts, batches(8), batches(2, seed=1), SETTINGS)
    unbroken = train_network(*arguments)
    step, epochs = FrameClassifier._learn_from, []

    def die_once(self, batch):
        epochs.append(self.epoch)
        if epochs.count(1) == 3 and self.epoch == 1:
            raise MemoryError
        return step(self, batch)

    monkeypatch.setattr(FrameClassifier, "_learn_from", die_once)
    with pytest.raises(MemoryError):
        train_network(*arguments, folder=tmp_path)
    before = len(epochs)
    assert_same(train_network(*arguments, folder=tmp_path), unbroken, rtol=0, atol=0)
    assert set(epochs[before:]) == {1, 2}


def test_a_damaged_checkpoint_is_noticed(tmp_path, caplog):
    arguments = (experts, batches(2), batches(1), SETTINGS)
    first = train_network(*arguments, folder=tmp_path)
    (state,) = tmp_path.glob("epoch-*/*.safetensors")
    state.write_bytes(state.read_bytes()[:-4] + b"junk")
    assert_same(train_network(*arguments, folder=tmp_path), first, rtol=0, atol=0)
    assert "damaged" in caplog.text


def test_training_stops_when_dev_stops_improving(tmp_path):
    # Dev has other labels than train, so learning cannot help for long.
    dev = [(x, targets.where(targets < 0, (targets + 1) % 3)) for x, targets in batches(1)]
    settings = replace(SETTINGS, epochs=40, patience=2)
    train_network(
        lambda: Network(NetworkShape((16,)), [5], 3), batches(4), dev, settings, folder=tmp_path
    )
    with (tmp_path / "logs/version_0/metrics.csv").open() as file:
        accuracy = [float(row["dev_accuracy"]) for row in csv.DictReader(file)]
    assert len(accuracy) == accuracy.index(max(accuracy)) + 3


def test_a_non_finite_loss_stops_training_and_keeps_the_last_checkpoint(tmp_path, monkeypatch):
    arguments = (experts, batches(4), batches(1), SETTINGS)
    logits = FrameClassifier._logits
    with monkeypatch.context() as patch:
        patch.setattr(
            FrameClassifier,
            "_logits",
            lambda self, batch: logits(self, batch) * (torch.nan if self.epoch == 2 else 1),
        )
        with pytest.raises(InputError, match=r"not finite in epoch 3.*checkpoint of epoch 2"):
            train_network(*arguments, folder=tmp_path)
    assert_same(train_network(*arguments, folder=tmp_path), train_network(*arguments))


def test_no_dev_frames_is_an_error():
    with pytest.raises(InputError, match="train and dev"):
        train_network(experts, batches(1), [], SETTINGS)


def frames_of(data, offsets=(0,), ranks=None, **settings):
    settings = {"minibatch": 256, "buffer": 1000, **settings}
    return ShuffledFrames(data, 3, offsets, ranks or Ranks(), **settings)


def test_an_epoch_has_every_frame_once_in_a_new_order():
    data = batches(7)
    frames = frames_of(data, minibatch=50, buffer=150)
    first = torch.cat([step.windows[:, 0, 0] for step in frames])
    frames.epoch = 1
    second = torch.cat([step.windows[:, 0, 0] for step in frames])
    expected = torch.cat([x[targets >= 0][:, 0] for x, targets in data])
    assert sorted(first.tolist()) == sorted(second.tolist()) == sorted(expected.tolist())
    assert not torch.equal(first, second)


def test_batches_are_read_as_they_are_needed_and_let_go():
    class Lazy(Sequence):
        reads, alive = 0, weakref.WeakSet()

        def __len__(self):
            return 50

        def __getitem__(self, index):
            ((features, targets),) = batches(1, seed=index)
            self.reads += 1
            self.alive.add(features)
            return features, targets

    data = Lazy()
    steps = iter(frames_of(data, buffer=130))
    data.reads = 0
    next(steps)
    assert data.reads == 2
    assert sum(len(step.targets) for step in steps) == 48 * 65
    assert len(data.alive) == 0


# One step per epoch, so that the order of the frames cannot matter.
WHOLE = NetworkTraining(epochs=3, minibatch=10_000, precision="float32")
RANK_SCRIPT = """
import pathlib, runpy, sys, torch.distributed as dist
tests, folder, rank = runpy.run_path(sys.argv[1]), sys.argv[2], int(sys.argv[3])
dist.init_process_group("gloo", init_method=f"file://{folder}/store", rank=rank, world_size=2)
for count in (1, 3):
    network = tests["train_whole"](count, tests["Ranks"](rank, 2))
    network.save(pathlib.Path(folder, f"{count}-{rank}"))
dist.destroy_process_group()
"""


def train_whole(count, ranks=None):
    return train_network(
        lambda: experts(dropout=0), batches(count), batches(1, seed=1), WHOLE, ranks=ranks
    )


def test_two_ranks_with_uneven_or_no_work_give_the_network_of_one(tmp_path):
    command = [sys.executable, "-c", RANK_SCRIPT, __file__, str(tmp_path)]
    processes = [subprocess.Popen([*command, str(rank)]) for rank in (0, 1)]
    try:
        assert [process.wait(timeout=300) for process in processes] == [0, 0]
    finally:
        for process in processes:
            process.kill()
    for count in (1, 3):
        first, second = (Network.load(tmp_path / f"{count}-{rank}") for rank in (0, 1))
        assert_same(first, second, rtol=0, atol=0)
        assert_same(first, train_whole(count), rtol=1e-3, atol=1e-5)
