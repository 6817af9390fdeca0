from itertools import product

import pytest
import torch

from asr_fusion.fusion.scores.map_selection import select_experts
from asr_fusion.fusion.scores.posteriors import (
    approximate_subsets,
    fit_weights,
    geometric_rule,
    inverse_entropy_weights,
    max_rule,
    product_rule,
    stream_subsets,
    sum_rule,
    vote_rule,
    with_empty_subset,
)
from asr_fusion.hmm import Graph, viterbi


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def equal(experts):
    return torch.zeros(experts, 1, 1).log_softmax(0)


def test_aac_and_the_product_rule_are_exact_for_independent_bands():
    prior, likelihoods = torch.randn(4).softmax(0), torch.rand(3, 6, 4)

    def bayes(subset):
        joint = prior * likelihoods[list(subset)].prod(0)
        return joint / joint.sum(-1, keepdim=True)

    singles = torch.stack([bayes([band]) for band in range(3)]).log()
    subsets = stream_subsets(3)
    exact = torch.stack([bayes(subset) for subset in [(), *subsets]])
    approximate = with_empty_subset(approximate_subsets(singles, prior.log(), subsets), prior.log())
    torch.testing.assert_close(approximate.exp(), exact)
    torch.testing.assert_close(sum_rule(approximate, prior.log(), equal(8)).exp(), exact.mean(0))
    torch.testing.assert_close(product_rule(singles, prior.log(), equal(3)).exp(), exact[-1])


def test_small_subsets_can_be_left_out():
    assert stream_subsets(3, smallest=2) == [(0, 1), (0, 2), (1, 2), (0, 1, 2)]


def test_inverse_entropy_weights():
    posteriors = torch.tensor([[0.25] * 4, [0.5, 0.5, 0, 0]])[:, None]
    weights = inverse_entropy_weights(posteriors.log()).exp()
    torch.testing.assert_close(weights.flatten(), torch.tensor([1 / 3, 2 / 3]))
    assert inverse_entropy_weights(torch.eye(2)[:, None].log()).isfinite().all()


@pytest.mark.parametrize("rule", [sum_rule, product_rule, geometric_rule])
def test_planted_weights_are_recovered(rule):
    weights, prior = torch.tensor([0.6, 0.3, 0.1]), torch.zeros(5).log_softmax(0)
    posteriors = (2 * torch.randn(3, 6000, 5)).log_softmax(-1)
    targets = rule(posteriors, prior, weights.log()[:, None, None]).exp().multinomial(1)[:, 0]
    fitted = fit_weights(rule, posteriors, prior, targets).exp()
    torch.testing.assert_close(fitted, weights, atol=0.04, rtol=0)


def test_map_selection_equals_a_search_over_all_weightings():
    graph = Graph.from_dense(torch.rand(3), torch.rand(3, 3), torch.rand(3))
    experts, lengths = torch.randn(2, 8, 3, 3), torch.full([8], 3)

    def best(scores):
        return viterbi(scores, lengths, graph).score

    totals = torch.stack([best(expert) for expert in experts])
    static, choices = select_experts(iter(experts), best)
    assert torch.equal(choices, totals.argmax(0))
    assert set(choices.tolist()) == {0, 1}
    torch.testing.assert_close(best(static), totals.amax(0))

    by_frame = [
        best(torch.stack([experts[e, :, t] for t, e in enumerate(picks)], dim=1))
        for picks in product(range(2), repeat=3)
    ]
    dynamic = max_rule(experts)
    torch.testing.assert_close(best(dynamic), torch.stack(by_frame).amax(0))


def test_a_vote_goes_to_the_majority_and_the_sum_rule_breaks_ties():
    experts = (3 * torch.randn(4, 500, 5)).log_softmax(-1)
    merged = vote_rule(experts, None, equal(4))
    votes = torch.nn.functional.one_hot(experts.argmax(-1), 5).sum(0)
    mean_of_leaders = experts.exp().mean(0).where(votes == votes.amax(-1, keepdim=True), 0)
    assert merged.argmax(-1).equal(mean_of_leaders.argmax(-1))
    assert torch.allclose(merged.exp().sum(-1), torch.ones(500))
    assert vote_rule((100 * experts).log_softmax(-1), None, equal(4)).isfinite().all()
