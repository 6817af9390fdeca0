"""The cheapest edits that turn a reference into a hypothesis."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

from rapidfuzz.distance import Levenshtein

from asr_fusion.scoring.counts import ErrorCounts

Costs: TypeAlias = Literal["unit", "sclite"]
Kind: TypeAlias = Literal["correct", "substitution", "deletion", "insertion"]


class Pair(NamedTuple):
    """One column of an alignment. None stands opposite an insertion or a deletion."""

    reference: str | None
    hypothesis: str | None

    @property
    def kind(self) -> Kind:
        if self.reference is None:
            return "insertion"
        if self.hypothesis is None:
            return "deletion"
        return "correct" if self.reference == self.hypothesis else "substitution"


def align(reference: Sequence[str], hypothesis: Sequence[str]) -> list[Pair]:
    """The columns of a cheapest alignment, in spoken order."""
    pairs: list[Pair] = []
    for tag, i, i_end, j, j_end in Levenshtein.opcodes(reference, hypothesis).as_list():
        if tag == "delete":
            pairs += [Pair(word, None) for word in reference[i:i_end]]
        elif tag == "insert":
            pairs += [Pair(None, word) for word in hypothesis[j:j_end]]
        else:
            pairs += map(Pair, reference[i:i_end], hypothesis[j:j_end])
    return pairs


def count_pairs(pairs: Sequence[Pair]) -> ErrorCounts:
    kinds = Counter(pair.kind for pair in pairs if pair.reference != pair.hypothesis)
    words = len(pairs) - kinds["insertion"]
    return ErrorCounts(words, kinds["substitution"], kinds["deletion"], kinds["insertion"])


def count_errors(reference: Sequence[str], hypothesis: Sequence[str]) -> ErrorCounts:
    """The counts of `align(reference, hypothesis)`, without building its columns."""
    tags = [edit[0] for edit in Levenshtein.editops(reference, hypothesis).as_list()]
    return ErrorCounts(len(reference), *map(tags.count, ("replace", "delete", "insert")))
