"""Frame classifiers: one multi-layer perceptron, or many that share batched matrix products."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from itertools import groupby, pairwise
from pathlib import Path
from typing import Literal, Self

import torch
from torch import Tensor, nn

from asr_fusion.base.errors import InputError
from asr_fusion.base.storage import load_tensors, save_tensors

Subset = tuple[int, ...]
"""The positions of the streams that one expert hears."""

_ACTIVATIONS: dict[str, Callable[[Tensor], Tensor]] = {
    "relu": torch.relu,
    "gelu": nn.functional.gelu,
    "sigmoid": torch.sigmoid,
    "tanh": torch.tanh,
}
_DROPOUT_MASKS = 32


@dataclass(frozen=True)
class NetworkShape:
    """The layers of one expert: `hidden`, then a linear `bottleneck` if any, then `head`.

    Its input is the current frame and `context` frames on each side, `stride` frames apart.
    """

    hidden: tuple[int, ...] = (384, 384)
    bottleneck: int | None = None
    head: tuple[int, ...] = ()
    activation: Literal["relu", "gelu", "sigmoid", "tanh"] = "relu"
    context: int = 4
    stride: int = 2
    dropout: float = 0.1

    def __post_init__(self) -> None:
        if min(self.widths, default=1) < 1 or self.context < 0 or self.stride < 1:
            raise InputError("layer widths and stride must be at least 1, and context at least 0")
        if not 0 <= self.dropout < 1:
            raise InputError(f"dropout must be at least 0 and below 1, not {self.dropout}")

    @property
    def widths(self) -> tuple[int, ...]:
        narrow = () if self.bottleneck is None else (self.bottleneck,)
        return (*self.hidden, *narrow, *self.head)

    @property
    def offsets(self) -> range:
        """Where the frames of an input window lie, relative to the current one."""
        return range(-self.context * self.stride, self.context * self.stride + 1, self.stride)


class BatchedLinear(nn.Module):
    """One affine layer for each expert: `[experts, N, inputs]` to `[experts, N, outputs]`."""

    def __init__(self, experts: int, inputs: int, outputs: int) -> None:
        super().__init__()
        bound = (6 / (inputs + outputs)) ** 0.5  # Glorot and Bengio 2010, eq. 16
        self.weight = nn.Parameter(torch.empty(experts, inputs, outputs).uniform_(-bound, bound))
        self.bias = nn.Parameter(torch.zeros(experts, 1, outputs))

    def forward(self, inputs: Tensor) -> Tensor:
        return torch.baddbmm(self.bias, inputs, self.weight)


class Network(nn.Module):
    """Experts of one shape, each of which classifies frames from its own subset of the streams.

    Experts share no parameter, and every parameter's first axis runs over experts. The default
    is one expert that hears all streams. With `stream_dropout` that one expert also learns to do
    without any of them, and `forward` can be asked for any subsets.
    """

    mean: Tensor
    scale: Tensor
    log_prior: Tensor

    def __init__(
        self,
        shape: NetworkShape,
        stream_dims: Sequence[int],
        classes: int,
        subsets: Sequence[Subset] | None = None,
        stream_dropout: float = 0.0,
    ) -> None:
        super().__init__()
        self.shape, self.stream_dims, self.classes = shape, list(stream_dims), classes
        everything = tuple(range(len(stream_dims)))
        self.subsets = [tuple(subset) for subset in subsets or [everything]]
        self.stream_dropout = stream_dropout
        if stream_dropout and self.subsets != [everything]:
            raise ValueError("stream dropout is for one expert that hears every stream")

        # Neighbouring experts with equally wide inputs share a product in the first layer too.
        groups = [(width, list(group)) for width, group in groupby(self.subsets, self._input_dim)]
        self._groups = [group for _, group in groups]
        widths = [*shape.widths, classes]
        self.first = nn.ModuleList(BatchedLinear(len(group), n, widths[0]) for n, group in groups)
        self.later = nn.ModuleList(BatchedLinear(len(self.subsets), *io) for io in pairwise(widths))
        self.register_buffer("mean", torch.zeros(sum(stream_dims)))
        self.register_buffer("scale", torch.ones(sum(stream_dims)))
        self.register_buffer("log_prior", torch.zeros(classes).log_softmax(0))

    def forward(
        self, windows: Tensor, subsets: Sequence[Subset] | None = None, *, bottleneck: bool = False
    ) -> Tensor:
        """Outputs before the softmax, `[experts, N, classes]`, for `windows` `[N, window, dim]`.

        With `bottleneck`, that layer's outputs instead. With `subsets`, the experts are those
        that a network trained with stream dropout stands in for.
        """
        if bottleneck and self.shape.bottleneck is None:
            raise ValueError("this network has no bottleneck layer")
        standardised = (windows - self.mean) * self.scale
        streams = standardised.split(self.stream_dims, dim=-1)
        if self.stream_dropout:
            hidden = self._hear_some(streams, subsets)
        elif subsets is None:
            hidden = self._hear_own([stream.flatten(1) for stream in streams])
        else:
            raise ValueError("only a network trained with stream dropout can leave streams out")

        for depth, layer in enumerate(self.later):
            if self.shape.bottleneck is None or depth != len(self.shape.hidden):
                hidden = self._drop_units(_ACTIVATIONS[self.shape.activation](hidden))
            elif bottleneck:
                break
            hidden = layer(hidden)
        return hidden.unflatten(1, (len(subsets), -1))[0] if subsets else hidden

    def _input_dim(self, subset: Subset) -> int:
        flags = len(subset) if self.stream_dropout else 0
        return len(self.shape.offsets) * sum(self.stream_dims[s] for s in subset) + flags

    def _hear_own(self, streams: list[Tensor]) -> Tensor:
        """The first layer of every expert, on that expert's streams."""
        outputs = []
        for layer, group in zip(self.first, self._groups, strict=True):
            inputs = _joined([streams[s] for subset in group for s in subset], dim=1)
            outputs.append(layer(inputs.unflatten(1, (len(group), -1)).transpose(0, 1)))
        return _joined(outputs, dim=0)

    def _hear_some(self, streams: Sequence[Tensor], subsets: Sequence[Subset] | None) -> Tensor:
        """The first layer with streams missing, as `[1, subsets * N, width]`.

        Each stream carries a constant 1, so that a missing stream differs from an average one.
        """
        flagged = [nn.functional.pad(stream.flatten(1), (0, 1), value=1) for stream in streams]
        if subsets is None:
            if self.training:
                present = self._draw_streams(flagged[0])
                flagged = [stream * present[:, s, None] for s, stream in enumerate(flagged)]
            return self._hear_own(flagged)
        # The layer is linear, so each stream's share is computed once for all subsets.
        layer = self.first[0]
        assert isinstance(layer, BatchedLinear)
        weights = layer.weight[0].split([stream.shape[1] for stream in flagged])
        shares = torch.stack([x @ weight for x, weight in zip(flagged, weights, strict=True)])
        members = shares.new_tensor([[s in one for s in range(len(streams))] for one in subsets])
        return (members @ shares.flatten(1)).view(1, -1, shares.shape[-1]) + layer.bias

    def _draw_streams(self, frames: Tensor) -> Tensor:
        """Which streams each frame keeps, `[N, streams]`. A frame that would lose all keeps all."""
        draws = torch.rand(len(frames), len(self.stream_dims), device=frames.device)
        present = draws >= self.stream_dropout
        return present | ~present.any(dim=1, keepdim=True)

    def _drop_units(self, hidden: Tensor) -> Tensor:
        """Dropout with a few masks that take turns over the frames, which come in random order.

        On a CPU, a mask of its own for each frame costs half as much as the layer itself.
        """
        if not (self.training and self.shape.dropout):
            return hidden
        _, frames, width = hidden.shape
        masks = nn.functional.dropout(hidden.new_ones(_DROPOUT_MASKS, width), self.shape.dropout)
        return hidden * masks.repeat(frames // _DROPOUT_MASKS + 1, 1)[:frames]

    def experts(self, subsets: Sequence[Subset]) -> Callable[[Tensor], Tensor]:
        """`forward` for just the experts that hear `subsets`, in that order."""
        if self.stream_dropout:
            return partial(self, subsets=subsets)
        wanted = [self.subsets.index(subset) for subset in subsets]
        with torch.random.fork_rng([]):
            part = Network(self.shape, self.stream_dims, self.classes, subsets).to(self.mean.device)
        state = dict(self.named_buffers())
        for name in ("weight", "bias"):
            first = [tensor for layer in self.first for tensor in getattr(layer, name)]
            chosen = (first[expert] for expert in wanted)
            for index, group in enumerate(part._groups):
                state[f"first.{index}.{name}"] = torch.stack([next(chosen) for _ in group])
            for index, layer in enumerate(self.later):
                state[f"later.{index}.{name}"] = getattr(layer, name)[wanted]
        part.load_state_dict(state)
        return part.eval().requires_grad_(False)

    def copy_experts(self, source: "Network", chosen: Tensor) -> None:
        """Take over from `source` the parameters of the experts that `chosen` `[experts]` marks."""
        marks = [*chosen.split([len(group) for group in self._groups]), *[chosen] * len(self.later)]
        layers = zip([*self.first, *self.later], [*source.first, *source.later], marks, strict=True)
        for own, other, mark in layers:
            for kept, offered in zip(own.parameters(), other.parameters(), strict=True):
                kept.data = torch.where(mark[:, None, None], offered.data, kept.data)

    def save(self, path: Path) -> None:
        settings = {
            "shape": asdict(self.shape),
            "stream_dims": self.stream_dims,
            "classes": self.classes,
            "subsets": self.subsets,
            "stream_dropout": self.stream_dropout,
        }
        save_tensors(path, "network", self.state_dict(), settings)

    @classmethod
    def load(cls, path: Path) -> Self:
        """The saved network, on the CPU and ready for inference."""
        tensors, settings = load_tensors(path, "network")
        shape = settings["shape"]
        shape.update(hidden=tuple(shape["hidden"]), head=tuple(shape["head"]))
        network = cls(**{**settings, "shape": NetworkShape(**shape)})
        network.load_state_dict(tensors)
        return network.eval().requires_grad_(False)


def _joined(tensors: list[Tensor], dim: int) -> Tensor:
    """`torch.cat` that does not copy a lone tensor."""
    return tensors[0] if len(tensors) == 1 else torch.cat(tensors, dim)
