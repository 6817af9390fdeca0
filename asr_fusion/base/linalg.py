"""Batched linear algebra that also works on CUDA, however large the batch."""

import torch
from torch import Tensor

# cuSOLVER's batched eigensolver refuses about 32,000 matrices, and its workspace grows with them.
MATRICES_AT_ONCE = 4096


def eigh(matrices: Tensor) -> tuple[Tensor, Tensor]:
    """As `torch.linalg.eigh`: rising values `[..., n]`, and vectors in columns `[..., n, n]`."""
    if matrices.shape[:-2].numel() <= MATRICES_AT_ONCE:
        return torch.linalg.eigh(matrices)
    parts = [torch.linalg.eigh(part) for part in matrices.flatten(0, -3).split(MATRICES_AT_ONCE)]
    values, vectors = (torch.cat(column) for column in zip(*parts, strict=True))
    return values.view(matrices.shape[:-1]), vectors.view(matrices.shape)
