import pytest
import torch

from asr_fusion.base import linalg
from asr_fusion.models.sgmm.update import solve_floored


def positive_definite(*batch):
    roots = torch.randn(*batch, 2, 2, generator=torch.Generator().manual_seed(0)).double()
    return roots @ roots.mT + torch.eye(2)


@pytest.mark.parametrize("batch", [(), (0,), (3,), (7,), (2, 5)])
def test_eigh_in_parts_is_eigh(batch, monkeypatch):
    monkeypatch.setattr(linalg, "MATRICES_AT_ONCE", 3)
    matrices = positive_definite(*batch)
    torch.testing.assert_close(tuple(linalg.eigh(matrices)), tuple(torch.linalg.eigh(matrices)))


def test_the_sgmm_solves_for_more_speakers_than_cuda_takes_at_once(monkeypatch):
    unlimited = torch.linalg.eigh

    def limited(matrices):
        assert matrices.shape[:-2].numel() < 32_000
        return unlimited(matrices)

    monkeypatch.setattr(torch.linalg, "eigh", limited)
    curvature = positive_definite(40_000)
    gradient = torch.ones(40_000, 2, 1).double()
    torch.testing.assert_close(curvature @ solve_floored(curvature, gradient), gradient)
