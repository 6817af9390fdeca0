"""A causal language model that scores many texts at once, each shared prefix only once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import torch

from asr_fusion.base.errors import InputError
from asr_fusion.base.gpus import best_device
from asr_fusion.models.precision import autocast
from asr_fusion.pretrained.hub import loading, model_folder, quiet

_TOKENS_PER_CPU_PASS, _TOKENS_PER_GPU_PASS = 384, 1024
_LONGEST_TEXT = 256
"""In tokens. What follows is not scored."""
_PROBE = ("The cat sat on the mat.", "The cat is a pet.", "A dog.")

Tokens = Sequence[int]


@dataclass
class _Tree:
    """Token sequences that share their prefixes. A node's parent comes before it."""

    nodes: dict[tuple[int, int], int] = field(default_factory=dict)
    """By parent and token. The parent of a first token is -1."""

    def add(self, tokens: Tokens) -> list[int]:
        path = [-1]
        for token in tokens:
            path.append(self.nodes.setdefault((path[-1], token), len(self.nodes)))
        return path[1:]


class CausalModel:
    """A model by its name on the Hugging Face hub, or by its folder. It never runs their code."""

    def __init__(self, name: str, device: torch.device | None = None) -> None:
        folder = model_folder(name)
        self.device = device or best_device()
        with loading(name) as transformers:
            self._tokenizer = transformers.AutoTokenizer.from_pretrained(
                folder, trust_remote_code=False
            )
            network = transformers.AutoModelForCausalLM.from_pretrained(
                folder, trust_remote_code=False, use_safetensors=True
            )
        ends = self._tokenizer.bos_token_id, self._tokenizer.eos_token_id
        self._start: int = next((it for it in ends if it is not None), -1)
        if (
            self._start < 0
            or network.config.is_encoder_decoder
            or "whisper" in network.config.model_type
        ):
            raise InputError(f"{name} is no causal language model; try openai-community/gpt2")
        self._network = network.float().to(self.device).eval()
        self._longest = min(
            _LONGEST_TEXT, getattr(network.config, "max_position_embeddings", _LONGEST_TEXT)
        )
        self._shares_prefixes = self._follows_masks()

    def compare(
        self, groups: Sequence[Sequence[str]], advance: Callable[[float], None] = lambda _: None
    ) -> Iterator[list[float]]:
        """For each group, the log probability of each text after the prefix that they all share.

        Neighbouring groups that begin alike also share that work.
        """
        batch: list[list[Tokens]] = []
        tree = _Tree()
        most = _TOKENS_PER_CPU_PASS if self.device.type == "cpu" else _TOKENS_PER_GPU_PASS
        for number, texts in enumerate(groups, 1):
            batch.append(self._encode(texts))
            for tokens in batch[-1]:
                tree.add(tokens[:-1])
            if number == len(groups) or len(tree.nodes) >= most:
                yield from (
                    self._together(batch) if self._shares_prefixes else map(self._apart, batch)
                )
                advance(len(batch))
                batch, tree = [], _Tree()

    def _encode(self, texts: Sequence[str]) -> list[Tokens]:
        with quiet():
            encoded = self._tokenizer(list(texts), add_special_tokens=False).input_ids
        return [[self._start, *tokens][: self._longest] for tokens in encoded]

    @torch.no_grad()
    def _together(self, groups: Sequence[Sequence[Tokens]]) -> list[list[float]]:
        """One pass over the tree of all texts, in which a token attends only to its ancestors."""
        tree, asked = _Tree(), []
        texts = [(tokens, _shared(group)) for group in groups for tokens in group]
        for text, (tokens, shared) in enumerate(texts):
            path = tree.add(tokens[:-1])
            asked += [(text, path[at - 1], tokens[at]) for at in range(shared, len(tokens))]
        totals = torch.zeros(len(texts), device=self.device)
        if asked:
            sees = torch.eye(len(tree.nodes), dtype=torch.bool)
            for (parent, _), node in tree.nodes.items():
                if parent >= 0:
                    sees[node, :node] = sees[parent, :node]
            sees = sees.to(self.device)
            owner, nodes, following = torch.tensor(asked, device=self.device).T
            kept, rows = nodes.unique(return_inverse=True)
            logits = self._logits(
                [token for _, token in tree.nodes],
                position_ids=sees.sum(1)[None] - 1,
                attention_mask=torch.where(sees, 0.0, -torch.inf)[None, None],
                logits_to_keep=kept,
            )
            totals.index_add_(0, owner, logits[rows, following] - logits.logsumexp(1)[rows])
        return [part.tolist() for part in totals.split([len(group) for group in groups])]

    @torch.no_grad()
    def _apart(self, group: Sequence[Tokens]) -> list[float]:
        shared, totals = _shared(group), []
        for tokens in group:
            chances = self._logits(tokens).log_softmax(1)
            totals.append(float(chances[range(shared - 1, len(tokens) - 1), tokens[shared:]].sum()))
        return totals

    def _logits(self, tokens: Tokens, **options: object) -> torch.Tensor:
        with autocast("auto" if self.device.type == "cuda" else "float32", self.device), quiet():
            inputs = torch.tensor([tokens], device=self.device)
            return self._network(inputs, use_cache=False, **options).logits[0].float()

    def _follows_masks(self) -> bool:
        """Recurrent models, and those with their own idea of position, read a tree as a line."""
        probe = self._encode(_PROBE)
        try:
            together = torch.tensor(self._together([probe])[0])
        except (TypeError, ValueError, RuntimeError, IndexError):
            return False
        return torch.allclose(together, torch.tensor(self._apart(probe)), rtol=0.01)


def _shared(group: Sequence[Tokens]) -> int:
    """The length of the prefix that all have."""
    columns = enumerate(zip(*group, strict=False))
    return next((at for at, tokens in columns if len(set(tokens)) > 1), min(map(len, group)))
