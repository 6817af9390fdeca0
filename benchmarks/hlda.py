"""Time HLDA from 90 to 45 dimensions with 180 classes against the thesis's row-by-row update.

The frames are synthetic: 45 hidden dimensions differ between classes, and all 90 are mixed.

python benchmarks/hlda.py
"""

import time

import torch
from torch import Tensor

from asr_fusion.fusion.features import ClassStatistics, Hlda, Lda

SIZE, DIM, CLASSES, FRAMES = 90, 45, 180, 1000
MOST_SWEEPS = 200


def synthetic_statistics() -> ClassStatistics:
    torch.manual_seed(0)
    labels = torch.arange(CLASSES).repeat_interleave(FRAMES)
    # As in speech, a few dimensions carry most of the differences.
    strength = torch.cat([0.9 ** torch.arange(DIM), torch.zeros(SIZE - DIM)])
    means = torch.randn(CLASSES, SIZE) * strength
    deviations = (0.3 * torch.randn(CLASSES, SIZE) * strength.sqrt()).exp()
    hidden = means[labels] + deviations[labels] * torch.randn(len(labels), SIZE)
    return ClassStatistics.of(hidden @ torch.randn(SIZE, SIZE), labels)


def likelihood(rows: Tensor, statistics: ClassStatistics) -> float:
    """The gain in nats per frame over one Gaussian, with the best nuisance rows (eq. 2.29)."""
    variances = (rows @ statistics.covariances * rows).sum(dim=-1)
    volume = torch.logdet(rows @ statistics.pooled().covariances[0] @ rows.T)
    return float(volume - variances.log().sum(dim=1).mean()) / 2


def row_by_row(statistics: ClassStatistics, tolerance: float) -> tuple[Tensor, int]:
    """Gales's sweeps (eq. 2.32 and 2.33), with the same start and stopping rule as ours."""
    rows = Lda().fit_statistics(statistics).matrix
    covariances, total = statistics.covariances, statistics.pooled().covariances
    sweeps, gain, reached = 0, torch.inf, likelihood(rows[:DIM], statistics)
    while gain >= tolerance and sweeps < MOST_SWEEPS:
        weights = 1 / (CLASSES * (rows[:DIM] @ covariances * rows[:DIM]).sum(dim=-1))
        nuisance = total / (rows[DIM:] @ total[0] * rows[DIM:]).sum(dim=-1)[:, None, None]
        matrices = torch.cat([torch.tensordot(weights.T, covariances, dims=1), nuisance])
        inverse = rows.inverse()
        for k, factor in enumerate(torch.linalg.cholesky(matrices)):
            cofactors = inverse[:, k].clone()
            row = torch.cholesky_solve(cofactors[:, None], factor)[:, 0]
            row /= (row @ cofactors).sqrt()
            inverse -= torch.outer(cofactors, (row - rows[k]) @ inverse) / (row @ cofactors)
            rows[k] = row
        before, reached = reached, likelihood(rows[:DIM], statistics)
        sweeps, gain = sweeps + 1, reached - before
    return rows[:DIM], sweeps


def main() -> None:
    torch.set_num_threads(1)
    statistics, hlda = synthetic_statistics(), Hlda(dim=DIM)
    start = time.process_time()
    projection = hlda.fit_statistics(statistics)
    middle = time.process_time()
    peer_rows, sweeps = row_by_row(statistics, hlda.tolerance)
    ours, peer = middle - start, time.process_time() - middle

    print(f"HLDA, {SIZE} to {DIM} dimensions, {CLASSES} classes, CPU time on one thread")
    for name, seconds, steps, rows in [
        ("asr_fusion", ours, len(projection.details["objectives"]) - 1, projection.matrix),
        ("row by row", peer, sweeps, peer_rows),
    ]:
        print(f"{name}  {seconds:5.2f} s  {steps:3} steps  {likelihood(rows, statistics):.4f} nats")
    print(f"{peer / ours:.1f} times as fast")


if __name__ == "__main__":
    main()
