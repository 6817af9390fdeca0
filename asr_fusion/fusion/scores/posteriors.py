"""Rules that merge experts' class posteriors frame by frame (Hagen and Morris 2002).

Everything is in the log domain. Posteriors are `[experts, ..., classes]`, the prior is
`[classes]`, and weights are `[experts, ..., 1]` or anything that broadcasts to it.
"""

import math
from collections.abc import Callable, Sequence
from itertools import combinations

import torch
from torch import Tensor

from asr_fusion.models.network import Subset

Rule = Callable[[Tensor, Tensor, Tensor], Tensor]
"""Takes posteriors, prior and weights, and gives one set of posteriors, `[..., classes]`."""


def stream_subsets(streams: int, smallest: int = 1) -> list[Subset]:
    """Every subset of at least `smallest` streams, the small ones first and the full one last."""
    sizes = range(smallest, streams + 1)
    return [subset for size in sizes for subset in combinations(range(streams), size)]


def sum_rule(log_posteriors: Tensor, log_prior: Tensor, log_weights: Tensor) -> Tensor:
    """The weighted mean of the posteriors. Over all subsets of streams, this is eq. 7."""
    return (log_posteriors + log_weights).logsumexp(0)


def product_rule(log_posteriors: Tensor, log_prior: Tensor, log_weights: Tensor) -> Tensor:
    """The posterior if streams are independent given the class (eq. 8 and 9).

    Each expert's scaled likelihood has the exponent `experts * weight`, which is 1 by default.
    """
    exponents = len(log_posteriors) * log_weights.exp()
    return (log_prior + (exponents * (log_posteriors - log_prior)).sum(0)).log_softmax(-1)


def geometric_rule(log_posteriors: Tensor, log_prior: Tensor, log_weights: Tensor) -> Tensor:
    """The weighted geometric mean, for experts that share streams and so are not independent."""
    return (log_weights.exp() * log_posteriors).sum(0).log_softmax(-1)


def vote_rule(log_posteriors: Tensor, log_prior: Tensor, log_weights: Tensor) -> Tensor:
    """Each class's share of the votes, which the experts cast for their best class (section 1.2).

    One more vote is spread by the sum rule. It breaks ties, and leaves the search every class.
    """
    experts, best = len(log_posteriors), log_posteriors.argmax(-1, keepdim=True)
    shares = log_weights.exp().expand(best.shape)
    votes = torch.zeros_like(log_posteriors).scatter(-1, best, experts * shares).sum(0)
    spread = sum_rule(log_posteriors, log_prior, log_weights)
    # The spread vote stays a logarithm where it is alone, as it may be too small for `exp`.
    total = torch.where(votes > 0, (votes + spread.exp()).clamp(min=1e-30).log(), spread)
    return total - math.log(experts + 1)


def max_rule(log_posteriors: Tensor) -> Tensor:
    """Dynamic MAP weighting (section 3.3): each frame and class takes its keenest expert.

    Viterbi on the result maximises over paths and experts at once. It is not normalised.
    """
    return log_posteriors.amax(0)


def approximate_subsets(
    log_posteriors: Tensor, log_prior: Tensor, subsets: Sequence[Subset]
) -> Tensor:
    """Posteriors `[subsets, ..., classes]` from those of one expert per stream (eq. 8 and 9)."""
    streams = range(len(log_posteriors))
    members = log_prior.new_tensor([[s in subset for s in streams] for subset in subsets])
    evidence = torch.tensordot(members, log_posteriors - log_prior, dims=1)
    return (log_prior + evidence).log_softmax(-1)


def with_empty_subset(log_posteriors: Tensor, log_prior: Tensor) -> Tensor:
    """Put first the expert that hears nothing, whose posterior is the prior."""
    return torch.cat([log_prior.expand_as(log_posteriors[:1]), log_posteriors])


def equal_weights(log_posteriors: Tensor) -> Tensor:
    """The log weight that every expert gets."""
    return log_posteriors.new_full((), -math.log(len(log_posteriors)))


def inverse_entropy_weights(log_posteriors: Tensor) -> Tensor:
    """Log weights `[experts, ..., 1]` that favour the surest experts (Misra et al. 2003)."""
    entropy = torch.special.entr(log_posteriors.exp()).sum(-1, keepdim=True)
    return entropy.clamp(min=1e-6).log().neg().log_softmax(0)


def fit_weights(rule: Rule, log_posteriors: Tensor, log_prior: Tensor, targets: Tensor) -> Tensor:
    """The log weights `[experts]` with which `rule` has the least cross-entropy.

    `log_posteriors` is `[experts, N, classes]` and `targets` is `[N]`, both of held-out frames.
    """
    logits = log_prior.new_zeros(len(log_posteriors), requires_grad=True)
    optimizer = torch.optim.LBFGS([logits], max_iter=20, line_search_fn="strong_wolfe")

    def cross_entropy() -> Tensor:
        optimizer.zero_grad()
        merged = rule(log_posteriors, log_prior, logits.log_softmax(0)[:, None, None])
        loss = torch.nn.functional.cross_entropy(merged, targets)
        loss.backward()
        return loss

    optimizer.step(cross_entropy)
    return logits.detach().log_softmax(0)
