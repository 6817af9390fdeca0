"""Static MAP weighting: one expert for each whole utterance (Hagen and Morris 2002, 3.3)."""

from collections.abc import Callable, Iterable

import torch
from torch import Tensor


def select_experts(
    experts: Iterable[Tensor], best_path_score: Callable[[Tensor], Tensor]
) -> tuple[Tensor, Tensor]:
    """For each utterance, the scores of the expert whose best path is likeliest (eq. 12 to 16).

    Each expert is scaled log-likelihoods `[B, T, P]`, and only one is held at a time.
    `best_path_score` takes them to `[B]`. Returns the scores `[B, T, P]` and the choices `[B]`.
    """
    remaining = iter(experts)
    chosen = next(remaining)
    best = best_path_score(chosen).to(chosen.device)
    choices = torch.zeros_like(best, dtype=torch.long)
    for index, scores in enumerate(remaining, start=1):
        total = best_path_score(scores).to(chosen.device)
        better = total > best
        chosen = torch.where(better[:, None, None], scores, chosen)
        best, choices = best.maximum(total), choices.masked_fill(better, index)
    return chosen, choices
