import numpy as np
import pytest
import scipy.linalg
import torch


@pytest.fixture
def draw():
    """Makes labelled frames from classes of unequal size, each with its own full covariance."""

    def draw(classes=8, dim=6, frames=100, unlike=0.3, seed=0):
        random = np.random.default_rng(seed)
        parts = []
        for label in range(classes):
            shape = np.eye(dim) + unlike * random.normal(size=(dim, dim))
            noise = random.normal(size=(frames * (1 + label % 3), dim))
            parts.append(noise @ shape + random.normal(size=dim))
        labels = np.repeat(range(classes), [len(part) for part in parts])
        mixing = np.eye(dim) + 0.3 * random.normal(size=(dim, dim))
        return torch.tensor(np.concatenate(parts) @ mixing + 5), torch.tensor(labels)

    return draw


@pytest.fixture
def angle():
    """Measures the widest angle, in radians, between the spans of two sets of rows."""
    return lambda a, b: scipy.linalg.subspace_angles(
        np.array(a.tolist()).T, np.array(b.tolist()).T
    ).max()
