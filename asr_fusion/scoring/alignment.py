"""The cheapest edits that turn a reference into a hypothesis."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

from rapidfuzz.distance import Levenshtein

from asr_fusion.base.errors import unknown_choice
from asr_fusion.scoring.counts import ErrorCounts
from asr_fusion.transcripts.markup import CLOSE, NOTHING, OPEN

Costs: TypeAlias = Literal["unit", "sclite"]
Kind: TypeAlias = Literal["correct", "substitution", "deletion", "insertion"]

_SUBSTITUTION_AND_GAP = {"unit": (1, 1), "sclite": (4, 3)}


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


class Alignment(NamedTuple):
    """The columns, and the position in the hypothesis of each hypothesis word among them."""

    pairs: list[Pair]
    positions: Sequence[int]


def align(
    reference: Sequence[str],
    hypothesis: Sequence[str],
    costs: Costs = "unit",
    alternations: bool = False,
) -> list[Pair]:
    """The columns of a cheapest alignment, in spoken order.

    At `unit` costs it has the fewest errors. At `sclite` costs a substitution costs 4 and a gap 3.
    With `alternations`, the tokens `{ a / b / @ }` in either text offer choices, `@` being none.
    """
    return trace(reference, hypothesis, costs, alternations).pairs


def count_errors(
    reference: Sequence[str],
    hypothesis: Sequence[str],
    costs: Costs = "unit",
    alternations: bool = False,
) -> ErrorCounts:
    """The counts of `align` with the same arguments."""
    if costs != "unit" or alternations:
        return count_pairs(align(reference, hypothesis, costs, alternations))
    tags = [edit[0] for edit in Levenshtein.editops(reference, hypothesis).as_list()]
    return ErrorCounts(len(reference), *map(tags.count, ("replace", "delete", "insert")))


def count_pairs(pairs: Sequence[Pair]) -> ErrorCounts:
    kinds = Counter(pair.kind for pair in pairs if pair.reference != pair.hypothesis)
    words = len(pairs) - kinds["insertion"]
    return ErrorCounts(words, kinds["substitution"], kinds["deletion"], kinds["insertion"])


def trace(
    reference: Sequence[str], hypothesis: Sequence[str], costs: Costs, alternations: bool
) -> Alignment:
    if costs not in _SUBSTITUTION_AND_GAP:
        raise unknown_choice("costs", costs, _SUBSTITUTION_AND_GAP)
    alternations = alternations and not {OPEN, CLOSE, NOTHING}.isdisjoint([*reference, *hypothesis])
    if costs == "unit" and not alternations:
        return Alignment(_unit_cost_pairs(reference, hypothesis), range(len(hypothesis)))
    # Imported late, since numba takes longer to load than most scoring takes.
    from asr_fusion.scoring.weighted import cheapest_path

    path = cheapest_path(reference, hypothesis, *_SUBSTITUTION_AND_GAP[costs], alternations)
    pairs = [
        Pair(None if i is None else reference[i], None if j is None else hypothesis[j])
        for i, j in path
    ]
    return Alignment(pairs, [j for _, j in path if j is not None])


def _unit_cost_pairs(reference: Sequence[str], hypothesis: Sequence[str]) -> list[Pair]:
    pairs: list[Pair] = []
    for tag, i, i_end, j, j_end in Levenshtein.opcodes(reference, hypothesis).as_list():
        if tag == "delete":
            pairs += [Pair(word, None) for word in reference[i:i_end]]
        elif tag == "insert":
            pairs += [Pair(None, word) for word in hypothesis[j:j_end]]
        else:
            pairs += map(Pair, reference[i:i_end], hypothesis[j:j_end])
    return pairs
