import pytest
import torch
from torch.testing import assert_close

from asr_fusion.fusion.features import Layout, Pca


@pytest.mark.parametrize("scaling", ["none", "coefficient", "stream"])
def test_pca_is_the_svd_of_the_scaled_frames(scaling, draw):
    frames, _ = draw()
    frames[:, 2:] *= 100
    variances = frames.var(dim=0, correction=0)
    divisors = {
        "none": torch.ones(6),
        "coefficient": variances,
        "stream": torch.stack([variances[:2].sum()] * 2 + [variances[2:].sum()] * 4),
    }[scaling]
    left, singular, _ = torch.linalg.svd((frames - frames.mean(0)) / divisors.sqrt(), False)
    projection = Pca(dim=3, scaling=scaling).fit(frames, layout=Layout([2, 4]))
    assert_close(projection.transform(frames).abs(), (left * singular)[:, :3].abs())
    kept = singular[:3].square().sum() / singular.square().sum()
    assert projection.details["variance_kept"] == pytest.approx(float(kept))
