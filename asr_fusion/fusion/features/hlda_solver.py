"""Maximises the likelihood of diagonal HLDA (Burget 2004, eq. 2.29).

The row-by-row update of eq. 2.33 holds the variances fixed, and so crawls when the classes are
nearly alike. Here all rows move at once, A <- (I + E) A, by L-BFGS. Its first guess at the Hessian
couples only E[k, l] with E[l, k], as in Pham's joint diagonalisation. Each step is halved until
it gains, so the likelihood never falls.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

DAMPING = 0.02
MEMORY = 10
HALVINGS = 20


class HldaSolution(NamedTuple):
    """The useful `rows` `[dim, n]`, best first, and the `objectives` at the start and each step."""

    rows: Tensor
    objectives: list[float]


def solve_hlda(
    covariances: Tensor, priors: Tensor, start: Tensor, dim: int, iterations: int, tolerance: float
) -> HldaSolution:
    """Climb from `start` `[n, n]` until a step gains less than `tolerance` nats per frame.

    `covariances` `[classes, n, n]` are positive definite, in a space where all frames together
    have covariance I. The objective is the gain per frame over that single Gaussian.
    """
    likelihood = _Likelihood(covariances, priors, dim)
    point = likelihood.at(start)
    objectives = [point.objective]
    history: deque[tuple[Tensor, Tensor]] = deque(maxlen=MEMORY)
    for _ in range(iterations):
        step = _quasi_newton_step(point, history)
        for _ in range(HALVINGS):
            trial = likelihood.at(point.rows + step @ point.rows)
            if trial.objective >= point.objective:
                break
            step = step / 2
        else:
            break
        change = point.gradient - trial.gradient
        if (step * change).sum() > 0:
            history.append((step, change))
        point = trial
        objectives.append(point.objective)
        if objectives[-1] - objectives[-2] < tolerance:
            break
    return HldaSolution(point.rows[point.useful], objectives)


@dataclass(frozen=True)
class _Point:
    """Unit `rows` `[n, n]`, the `useful` ones, and the objective with its derivatives in E."""

    rows: Tensor
    useful: Tensor
    objective: float
    gradient: Tensor
    curvature: Tensor


class _Likelihood:
    """Keeps only the upper triangles of the covariances, which halves the work."""

    def __init__(self, covariances: Tensor, priors: Tensor, dim: int) -> None:
        size = covariances.shape[-1]
        self.first, self.second = torch.triu_indices(size, size, device=priors.device)
        self.triangles = covariances[:, self.first, self.second].T
        self.multiplicity = torch.where(self.first == self.second, 1, 2).to(priors)[:, None]
        self.places = self.first.new_empty(size, size)
        entries = torch.arange(len(self.first), device=priors.device)
        self.places[self.first, self.second] = self.places[self.second, self.first] = entries
        self.priors, self.dim = priors, dim

    def at(self, rows: Tensor) -> _Point:
        rows = rows / rows.norm(dim=1, keepdim=True)
        columns = rows.T.contiguous()
        outer = columns.index_select(0, self.first).mul_(columns.index_select(0, self.second))
        variances = outer.mul_(self.multiplicity).T @ self.triangles
        # Choosing the useful rows anew lets a direction rise that the start took for nuisance.
        merits = -variances.log() @ self.priors / 2
        useful = merits.argsort(descending=True, stable=True)[: self.dim]
        objective = torch.linalg.slogdet(rows).logabsdet + merits[useful].sum()

        weights = self.priors / variances[useful]
        # G of eq. 2.32, as [n, n, useful rows].
        weighted = (self.triangles @ weights.T)[self.places]
        pull, curvature = rows.clone(), torch.ones_like(rows)
        pull[useful] = weighted.mul_(columns[:, useful]).sum(dim=1).T
        curvature[useful] = weights @ variances.T
        gradient = (-pull @ columns).fill_diagonal_(0)
        return _Point(rows, useful, float(objective), gradient, curvature)


def _quasi_newton_step(point: _Point, history: Sequence[tuple[Tensor, Tensor]]) -> Tensor:
    """E `[n, n]`, by the two-loop recursion over past steps and changes of the gradient."""
    direction, shares = point.gradient, []
    for step, change in reversed(history):
        shares.append((step * direction).sum() / (step * change).sum())
        direction = direction - shares[-1] * change
    direction = _solve_pairs(point.curvature, direction)
    for (step, change), share in zip(history, reversed(shares), strict=True):
        direction = direction + (share - (change * direction).sum() / (step * change).sum()) * step
    return direction


def _solve_pairs(curvature: Tensor, gradient: Tensor) -> Tensor:
    """E from all the systems [[h_kl, 1], [1, h_lk]] (E_kl, E_lk) = (g_kl, g_lk)."""
    # Far from the optimum a system may be indefinite: scale it up until it is not.
    curvature = curvature * (curvature * curvature.T).rsqrt().clamp(min=1) * (1 + DAMPING)
    return (curvature.T * gradient - gradient.T) / (curvature * curvature.T - 1)
