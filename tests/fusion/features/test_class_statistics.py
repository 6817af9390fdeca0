import math

import pytest
import torch
from torch.testing import assert_close

from asr_fusion.base.errors import InputError
from asr_fusion.fusion.features import ClassStatistics


def test_batches_add_up_to_each_class_s_moments(draw):
    frames, labels = draw()
    batches = zip(frames.split(70), labels.split(70), strict=True)
    statistics = sum(ClassStatistics.of(part, own, classes=9) for part, own in batches)
    assert_close(statistics.means[3], frames[labels == 3].mean(dim=0))
    assert_close(statistics.covariances[3], frames[labels == 3].T.cov(correction=0))
    residuals = frames - statistics.means[labels]
    assert_close(statistics.within_covariance, residuals.T.cov(correction=0))
    assert not statistics.covariances[8].any()


def test_padding_is_left_out():
    batch = torch.tensor([[[1.0], [2.0]], [[4.0], [math.nan]]])
    statistics = ClassStatistics.of(batch, torch.tensor([[0, 1], [1, -1]]))
    assert statistics.sums.tolist() == [[1], [6]]
    assert statistics.products.dtype == torch.float64


def test_soft_classes_are_weighted_moments(draw):
    frames, _ = draw()
    occupancies = frames[:, :3].softmax(dim=1)
    statistics = ClassStatistics.of_occupancies(frames[None], occupancies[None], least=0)
    expected = frames.T.cov(correction=0, aweights=occupancies[:, 1])
    assert_close(statistics.covariances[1], expected)


@pytest.mark.parametrize("labels", [[0, 1], [0.0, 1.0, 1.0], [0, 1, 2]])
def test_labels_that_do_not_fit_are_refused(labels):
    with pytest.raises(InputError, match="label"):
        ClassStatistics.of(torch.zeros(3, 2), torch.tensor(labels), classes=2)
