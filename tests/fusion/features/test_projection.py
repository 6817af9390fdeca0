"""What must hold for every projection method."""

import math

import pytest
import torch
from torch.testing import assert_close

from asr_fusion.base.errors import InputError
from asr_fusion.fusion.features import PROJECTIONS, Layout, Lda, Pca, Projection

every_method = pytest.mark.parametrize("method", PROJECTIONS.values(), ids=PROJECTIONS)


@every_method
def test_a_stream_joined_with_itself_comes_back_to_its_own_dimension(method, draw):
    frames, labels = draw()
    doubled = torch.cat([frames, 3 * frames, torch.full((len(frames), 1), 0.1)], dim=1).float()
    projection = method().fit(doubled, labels)
    projected = projection.transform(doubled)
    assert projected.shape == frames.shape
    assert method is Pca or projection.details["smoothed_dim"] == 6
    assert projected.dtype == torch.float32
    assert torch.linalg.matrix_rank(projected) == 6


@every_method
def test_singular_and_empty_classes_give_finite_rows(method, draw):
    frames, labels = draw(frames=2)
    labels[0] = 11
    frames[:, 0] = labels
    assert method().fit(frames, labels).matrix.isfinite().all()


@every_method
def test_rows_stay_within_one_block_of_all_streams(method, draw):
    frames, labels = draw(dim=10, classes=12)
    matrix = method().fit(frames, labels, Layout(dims=[4, 6], blocks=[2, 2])).matrix
    statics, deltas = matrix[:, [0, 1, 4, 5, 6]], matrix[:, [2, 3, 7, 8, 9]]
    assert (statics.all(dim=1) ^ deltas.all(dim=1)).all()
    assert not (statics.any(dim=1) & deltas.any(dim=1)).any()


@every_method
def test_bad_frames_are_explained(method, draw):
    frames, labels = draw()
    with pytest.raises(InputError, match="no frames"):
        method().fit(frames[:0], labels[:0])
    with pytest.raises(InputError, match="rank of the features is 0"):
        method().fit(torch.ones_like(frames), labels)
    with pytest.raises(InputError, match="dim"):
        method(dim=7).fit(frames, labels)
    frames[3, 2] = math.nan
    with pytest.raises(InputError, match="NaN"):
        method().fit(frames, labels)


def test_a_discriminant_needs_labels(draw):
    with pytest.raises(InputError, match="2 or more classes"):
        Lda().fit(draw()[0])


def test_a_layout_must_fit(draw):
    with pytest.raises(InputError, match="equal blocks"):
        Layout([5], [3])
    with pytest.raises(InputError, match="layout has 5"):
        Lda().fit(*draw(), Layout([5]))


def test_a_stored_projection_transforms_alike(draw, tmp_path):
    frames, labels = draw()
    projection = PROJECTIONS["shlda"](dim=2).fit(frames, labels)
    projection.save(tmp_path / "projection")
    loaded = Projection.load(tmp_path / "projection")
    assert torch.equal(loaded.transform(frames), projection.transform(frames))
    assert loaded.details["alpha"] == 0.75
    with pytest.raises(InputError, match="takes 6 coefficients, not 5"):
        loaded.transform(frames[:, :5])


@pytest.mark.gpu
@every_method
def test_cuda_agrees_with_cpu(method, draw):
    frames, labels = draw()
    on_gpu = method().fit(frames.cuda(), labels.cuda()).matrix.cpu()
    assert_close(on_gpu, method().fit(frames, labels).matrix, atol=1e-3, rtol=0)
