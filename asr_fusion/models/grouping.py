"""Frames grouped by pdf, so that per-pdf sums become one batched matrix product."""

from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor

BLOCK_SIZE = 32


@dataclass(frozen=True)
class PdfBlocks:
    """A layout of N frames in blocks of equal size, each of which belongs to one pdf."""

    pdfs: Tensor
    """`[blocks]`: the pdf of each block."""
    places: Tensor
    """`[N]`: where each frame lies in the flattened blocks."""
    num_pdfs: int

    @classmethod
    def of(cls, pdfs: Tensor, num_pdfs: int) -> Self:
        """The layout for frames with the labels `pdfs` `[N]`."""
        ordered, order = pdfs.long().sort(stable=True)
        counts = torch.bincount(ordered, minlength=num_pdfs)
        blocks = (counts + BLOCK_SIZE - 1) // BLOCK_SIZE
        gaps = blocks * BLOCK_SIZE - counts
        places = torch.empty_like(order)
        places[order] = (
            torch.arange(len(order), device=order.device) + (gaps.cumsum(0) - gaps)[ordered]
        )
        return cls(torch.repeat_interleave(blocks), places, num_pdfs)

    def pack(self, values: Tensor) -> Tensor:
        """`[N, ...]` to `[blocks, BLOCK_SIZE, ...]`, with zeros in the gaps."""
        packed = values.new_zeros(len(self.pdfs) * BLOCK_SIZE, *values.shape[1:])
        return packed.index_copy_(0, self.places, values).unflatten(0, (len(self.pdfs), BLOCK_SIZE))

    def unpack(self, packed: Tensor) -> Tensor:
        return packed.flatten(0, 1)[self.places]

    def sum_by_pdf(self, values: Tensor) -> Tensor:
        """`[blocks, ...]` to `[num_pdfs, ...]`."""
        return values.new_zeros(self.num_pdfs, *values.shape[1:]).index_add_(0, self.pdfs, values)
