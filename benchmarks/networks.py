"""Speed of network training, on random frames.

    python benchmarks/networks.py [--device cuda] [--frames N] [--repeats N]

Compares fifteen experts trained together with fifteen runs of their own, and the trainer with a
bare PyTorch loop on the same network. The trainer's times include all that it does: reading and
shuffling batches, splicing context, scoring dev, logs and checkpoints.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import torch

from asr_fusion.fusion.scores.posteriors import stream_subsets
from asr_fusion.models.network import Network, NetworkShape
from asr_fusion.models.precision import autocast
from asr_fusion.training.classifier import train_network
from asr_fusion.training.frames import LabelledBatches
from asr_fusion.training.network_settings import NetworkTraining
from asr_fusion.training.ranks import Ranks

CLASSES = 102
BANDS = [10] * 4
SMALL = NetworkShape(hidden=(64,), context=2)
SMALL_TRAINING = NetworkTraining(epochs=1, minibatch=128)


def random_batches(frames: int) -> LabelledBatches:
    shape = (10, 250)
    return [
        (torch.randn(*shape, sum(BANDS)), torch.randint(CLASSES, shape))
        for _ in range(max(1, frames // 2500))
    ]


def run_trainer(
    build: Callable[[], Network], train: LabelledBatches, settings: NetworkTraining, ranks: Ranks
) -> None:
    dev = train[: max(1, len(train) // 10)]
    with tempfile.TemporaryDirectory() as folder:
        train_network(build, train, dev, settings, ranks=ranks, folder=Path(folder))


def run_bare_loop(
    network: Network, windows: torch.Tensor, targets: torch.Tensor, settings: NetworkTraining
) -> None:
    """Nothing but the steps, on frames that are already spliced and on the device."""
    optimizer = torch.optim.AdamW(network.parameters(), fused=True)
    for _ in range(settings.epochs):
        for rows in torch.randperm(len(targets), device=targets.device).split(settings.minibatch):
            with autocast(settings.precision, targets.device):
                logits = network(windows[rows])[0]
            optimizer.zero_grad()
            torch.nn.functional.cross_entropy(logits.float(), targets[rows]).backward()
            optimizer.step()


def best_seconds(jobs: list[Callable[[], None]], repeats: int) -> list[float]:
    """The least time of each job. They take turns, so that all meet the same load."""
    times = torch.zeros(repeats, len(jobs))
    for repeat in range(repeats):
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            if torch.cuda.is_available():
                torch.cuda.synchronize()
            times[repeat, index] = time.perf_counter() - start
    return times.amin(0).tolist()


def compare_ensemble(train: LabelledBatches, ranks: Ranks, repeats: int) -> None:
    subsets = stream_subsets(len(BANDS))

    def together(experts: list[tuple[int, ...]]) -> None:
        run_trainer(partial(Network, SMALL, BANDS, CLASSES, experts), train, SMALL_TRAINING, ranks)

    def apart() -> None:
        for subset in subsets:
            together([subset])

    joint, separate = best_seconds([partial(together, subsets), apart], repeats)
    print(
        f"{len(subsets)} small experts: {joint:.2f} s together, {separate:.2f} s in separate runs; "
        f"ratio {joint / separate:.2f}"
    )


def compare_bare_loop(train: LabelledBatches, ranks: Ranks, repeats: int) -> None:
    shape, settings = NetworkShape(), NetworkTraining(epochs=2)
    build = partial(Network, shape, [sum(BANDS)], CLASSES)
    targets = torch.cat([classes.flatten() for _, classes in train]).to(ranks.device)
    windows = torch.randn(len(targets), len(shape.offsets), sum(BANDS), device=ranks.device)
    jobs: list[Callable[[], None]] = [
        partial(run_trainer, build, train, settings, ranks),
        partial(run_bare_loop, build().to(ranks.device), windows, targets, settings),
    ]
    trainer, bare = (settings.epochs * len(targets) / time for time in best_seconds(jobs, repeats))
    print(
        f"default network: trainer {trainer:,.0f} frames/s, bare loop {bare:,.0f} frames/s; "
        f"ratio {trainer / bare:.2f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Speed of network training, on random frames.")
    parser.add_argument("--device", default="cuda" if torch.cuda.is_available() else "cpu")
    parser.add_argument("--frames", type=int, default=200_000, help="AN4 has about 200,000")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    ranks = Ranks(device=torch.device(arguments.device))
    train = random_batches(arguments.frames)
    print(f"{ranks.device}, {torch.get_num_threads()} threads, {arguments.frames:,} frames")
    compare_ensemble(train[: max(1, len(train) // 4)], ranks, arguments.repeats)
    compare_bare_loop(train, ranks, arguments.repeats)


if __name__ == "__main__":
    main()
