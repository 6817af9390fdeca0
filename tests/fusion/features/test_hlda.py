import itertools

import pytest
import torch
from torch.testing import assert_close

from asr_fusion.base.errors import InputError
from asr_fusion.fusion.features import Chlda, ClassStatistics, Hlda, Lda, Mllt, Shlda


def exact_statistics(means, covariances):
    products = covariances + means[:, :, None] * means[:, None, :]
    return ClassStatistics(torch.ones(len(means)).double(), means.double(), products.double())


def likelihood(rows, statistics):
    """Eq. 2.29 per frame with the best nuisance rows, less a constant."""
    variances = torch.einsum("kd,jde,ke->jk", rows, statistics.covariances, rows)
    volume = torch.logdet(rows @ statistics.pooled().covariances[0] @ rows.T)
    return (volume - statistics.counts @ variances.log().sum(1) / statistics.counts.sum()) / 2


@pytest.mark.parametrize("seed", range(5))
def test_the_objective_never_falls_and_ends_at_a_stationary_point(seed, draw):
    statistics = ClassStatistics.of(*draw(seed=seed, unlike=0.15))
    projection = Hlda(dim=3, tolerance=1e-10).fit_statistics(statistics)
    objectives = projection.details["objectives"]
    assert all(later >= earlier for earlier, later in itertools.pairwise(objectives))
    assert objectives[-1] > objectives[0]

    rows = projection.matrix.clone().requires_grad_()
    reached = likelihood(rows, statistics)
    assert reached.item() == pytest.approx(objectives[-1], abs=5e-3)
    assert torch.autograd.grad(reached, rows)[0].abs().max() < 0.01


def test_hlda_finds_planted_rows_that_lda_cannot_see(angle):
    random = torch.Generator().manual_seed(0)
    planted = torch.eye(6) + 0.3 * torch.randn(6, 6, generator=random)
    means, variances = torch.zeros(10, 6), torch.ones(10, 6)
    means[:, 0] = torch.randn(10, generator=random)
    variances[:, :3] = torch.randn(10, 3, generator=random).exp()
    mixing = planted.inverse()
    statistics = exact_statistics(means @ mixing.T, mixing @ variances.diag_embed() @ mixing.T)

    rows = Hlda(dim=3, tolerance=1e-9).fit_statistics(statistics).matrix
    for row in planted[:3]:
        assert min(angle(row[None], found[None]) for found in rows) < 0.01


def test_the_limits_of_smoothing_and_clustering_are_lda_and_hlda(draw, angle):
    statistics = ClassStatistics.of(*draw())

    def rows(method, **settings):
        return method(**{"dim": 3} | settings).fit_statistics(statistics).matrix

    assert angle(rows(Shlda, alpha=0), rows(Lda)) < 1e-4
    assert angle(rows(Chlda, clusters=1), rows(Lda)) < 1e-4
    assert angle(rows(Hlda), rows(Lda)) > 0.05
    assert_close(rows(Shlda, alpha=1), rows(Hlda))
    assert_close(rows(Chlda, clusters=tuple(range(8))), rows(Hlda))
    assert_close(rows(Chlda, clusters=8), rows(Hlda))
    assert_close(rows(Shlda, alpha=1, dim=6), rows(Mllt, dim=None))


def test_clustering_groups_classes_by_the_shape_of_their_covariance():
    random = torch.Generator().manual_seed(0)
    kinds = torch.tensor([0, 1, 1, 0, 1, 1, 1, 0, 1])
    shapes = torch.tensor([[4, 1, 0.2], [0.3, 1, 4]])[kinds]
    covariances = (shapes * (0.1 * torch.randn(9, 3, generator=random)).exp()).diag_embed()
    statistics = exact_statistics(torch.randn(9, 3, generator=random), covariances)
    found = Chlda(dim=2).fit_statistics(statistics).details["clusters"]
    assert found in (kinds.tolist(), (1 - kinds).tolist())


def test_auto_smooths_scarce_alike_classes_and_trusts_plentiful_unlike_ones(draw):
    auto = Shlda(dim=4, alpha="auto")
    assert auto.fit(*draw(dim=10, frames=10, unlike=0)).details["alpha"] <= 0.25
    assert auto.fit(*draw(dim=10, frames=1000, unlike=0.4)).details["alpha"] >= 0.9
    with pytest.raises(InputError, match="held-out"):
        auto.fit_statistics(ClassStatistics.of(*draw()))
