import math

import numpy as np
import pytest
import scipy.fft
import torch
from torchaudio.functional import compute_deltas

from asr_fusion.base.errors import InputError
from asr_fusion.features import add_deltas, dct_trajectories, splice

LENGTHS = torch.tensor([40, 7, 1])


@pytest.fixture
def features():
    batch = torch.randn(3, 40, 2, generator=torch.Generator().manual_seed(0))
    batch[1, 7:] = batch[2, 1:] = math.nan
    return batch


@pytest.mark.parametrize("window", [1, 2, 4])
def test_deltas_match_torchaudio_on_each_utterance(features, window):
    ours = add_deltas(features, LENGTHS, order=3, window=window)
    for row, length in enumerate(LENGTHS):
        blocks = [features[row, :length].T]
        for _ in range(3):
            blocks.append(compute_deltas(blocks[-1], win_length=2 * window + 1))
        torch.testing.assert_close(ours[row, :length], torch.cat(blocks).T)
        assert not ours[row, length:].any()


def test_splicing_repeats_the_edges(features):
    spliced = splice(features, LENGTHS, context=2)
    assert torch.equal(spliced[1, 0], features[1, [0, 0, 0, 1, 2]].flatten())
    assert torch.equal(spliced[1, 5], features[1, [3, 4, 5, 6, 6]].flatten())
    assert not spliced[1, 7:].any()


def test_trajectories_match_scipy(features):
    ours = dct_trajectories(features, LENGTHS, frames=31, terms=16)
    course = features[0, 5:36].numpy().T * np.hamming(31)
    theirs = scipy.fft.dct(course, norm="ortho")[:, :16]
    np.testing.assert_allclose(ours[0, 20], theirs.ravel(), atol=1e-5)
    assert ours.isfinite().all()


def test_an_even_trajectory_has_no_centre(features):
    with pytest.raises(InputError, match="odd number"):
        dct_trajectories(features, LENGTHS, frames=30)
