"""GMM scoring beside its bare matrix product, on a GPU where there is one."""

import time
from collections.abc import Callable

import torch

from asr_fusion.experiment.cluster.allocator import reuse_freed_memory
from asr_fusion.models import DiagonalGmm

FRAMES, DIM, REPEATS = 16_000, 39, 15
DEVICE = torch.device("cuda" if torch.cuda.is_available() else "cpu")


def seconds(work: Callable[[], torch.Tensor]) -> float:
    started = time.perf_counter()
    work()[-1, -1].item()  # Waits for the device.
    return time.perf_counter() - started


def compare(pdfs: int, components: int) -> None:
    shape = pdfs, components, DIM
    weights = torch.full(shape[:2], 1 / components)
    gmm = DiagonalGmm(weights, torch.randn(shape), torch.rand(shape) + 0.5).to(DEVICE)
    features = torch.randn(FRAMES, DIM, device=DEVICE)
    left = torch.randn(FRAMES, 2 * DIM + 1, device=DEVICE)
    right = torch.randn(2 * DIM + 1, pdfs * components, device=DEVICE)
    # Written in place, so that the product is not charged for fresh memory.
    out = left @ right
    # In turns, so that both meet the same state of the machine.
    jobs = (lambda: torch.mm(left, right, out=out)), (lambda: gmm.score(features))
    turns = [[seconds(job) for job in jobs] for _ in range(REPEATS)]
    product, scoring = map(min, zip(*turns, strict=True))
    print(
        f"{pdfs} pdfs x {components} Gaussians on {DEVICE}: scoring {1000 * scoring:.1f} ms, "
        f"product {1000 * product:.1f} ms, ratio {scoring / product:.2f}"
    )


if __name__ == "__main__":
    reuse_freed_memory()
    torch.manual_seed(0)
    for size in (102, 8), (200, 8), (1000, 16):
        compare(*size)
