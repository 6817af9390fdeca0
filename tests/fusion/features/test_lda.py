import itertools

import pytest
import scipy.linalg
import torch
from torch.distributions import MultivariateNormal, kl_divergence
from torch.testing import assert_close

from asr_fusion.base.errors import InputError
from asr_fusion.fusion.features import Adiv, ClassStatistics, Lda, Wadiv, confusable_pairs
from asr_fusion.fusion.features.lda import divergences


def leading(scatter, statistics, dim):
    _, vectors = scipy.linalg.eigh(scatter.numpy(), statistics.within_covariance.numpy())
    return torch.tensor(vectors[:, ::-1][:, :dim].T.copy())


def pair_scatter(statistics, pairs):
    gaps = [statistics.means[i] - statistics.means[j] for i, j in pairs]
    return sum(torch.outer(gap, gap) for gap in gaps)


def test_lda_solves_the_generalised_eigenproblem(draw):
    frames, labels = draw()
    statistics = ClassStatistics.of(frames, labels)
    expected = leading(statistics.means[labels].T.cov(), statistics, 3)
    assert_close(Lda(dim=3).fit(frames, labels).matrix.abs(), expected.abs(), atol=1e-4, rtol=0)


def test_adiv_is_the_sum_over_all_pairs_and_with_counts_it_is_lda(draw, angle):
    statistics = ClassStatistics.of(*draw())
    expected = leading(
        pair_scatter(statistics, itertools.product(range(8), repeat=2)), statistics, 3
    )
    lda = Lda(dim=3).fit_statistics(statistics).matrix
    assert angle(Adiv(dim=3).fit_statistics(statistics).matrix, expected) < 1e-4
    assert angle(Adiv(dim=3, priors="counts").fit_statistics(statistics).matrix, lda) < 1e-6
    assert angle(expected, lda) > 0.01


def test_wadiv_sums_its_pairs_and_their_rank_caps_the_dimension(draw, angle):
    statistics = ClassStatistics.of(*draw())
    pairs = ((0, 1), (1, 2), (0, 2), (4, 5))
    projection = Wadiv(pairs=pairs).fit_statistics(statistics)
    assert projection.dim == 3
    assert angle(projection.matrix, leading(pair_scatter(statistics, pairs), statistics, 3)) < 1e-4
    with pytest.raises(InputError, match="class means is 3"):
        Wadiv(pairs=pairs, dim=4).fit_statistics(statistics)
    with pytest.raises(InputError, match="class 9 has no frames"):
        Wadiv(pairs=((0, 9),)).fit_statistics(statistics)


def test_wadiv_takes_the_pairs_of_least_symmetric_kl(draw):
    statistics = ClassStatistics.of(*draw(unlike=0.1))
    means, covariances = statistics.means, statistics.covariances
    one_way = kl_divergence(
        MultivariateNormal(means[:, None], covariances[:, None]),
        MultivariateNormal(means, covariances),
    )
    both_ways = one_way + one_way.T
    assert_close(divergences(means, covariances), both_ways)
    closest = sorted(itertools.combinations(range(8), 2), key=lambda pair: both_ways[pair])[:4]
    assert Wadiv(pairs=4).fit_statistics(statistics).details["pairs"] == list(map(list, closest))


def test_confusions_count_in_both_directions():
    confusions = torch.tensor([[90, 3, 0], [0, 90, 2], [0, 2, 90]])
    assert confusable_pairs(confusions, 3) == ((1, 2), (0, 1))


def test_stabilisation_drops_a_faint_direction_that_seems_to_separate(draw):
    frames, labels = draw()
    almost_repeated = torch.cat([frames, frames[:, :1] + 1e-3 * labels[:, None]], dim=1)
    assert Lda().fit(almost_repeated, labels).matrix.abs().max() > 100
    stabilised = Lda(discard=0.005).fit(almost_repeated, labels)
    assert stabilised.dim <= 6
    assert stabilised.matrix.abs().max() < 10
    assert Lda(discard=0.9, dim=4).fit(almost_repeated, labels).dim == 4
