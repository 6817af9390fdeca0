"""Variants of units by word or by place in the word, so that trees can tell them apart."""

import sys
from collections import Counter
from collections.abc import Iterable

import torch
from torch import Tensor

from asr_fusion.hmm import Topology
from asr_fusion.language.lexicon import Lexicon
from asr_fusion.models.hmm_set import HmmSet


def with_word_units(
    hmms: HmmSet, spoken: Iterable[str], count: int, positions: bool = False
) -> tuple[HmmSet, Tensor]:
    """Monophones in which the `count` commonest of the words `spoken` have units of their own.

    With `positions`, a unit also differs as the first, the last or the only one of a word.
    Also returns `[units]`: for each new unit, the unit of `hmms` that it is a variant of.
    """
    old = hmms.topology
    common = {word for word, _ in Counter(sorted(spoken)).most_common(count)}
    parents: dict[str, int] = {}

    def variants(units: tuple[int, ...], word: str) -> tuple[str, ...]:
        mark = f"/{word}" if word in common else ""
        names = [old.units[unit] + mark for unit in units]
        if positions:
            names[0] += "/<"
            names[-1] += "/>"
        parents.update(zip(names, units, strict=True))
        return tuple(map(sys.intern, names))

    lexicon = Lexicon(
        {
            word: tuple(variants(units, word) for units in old.spell(hmms.lexicon, word))
            for word in hmms.lexicon.pronunciations
        }
    )
    topology = Topology.monophone(lexicon, old.unit_states[-1], old.unit_states[0])
    return HmmSet(topology, lexicon), torch.tensor([0, *(parents[unit] for unit in lexicon.units)])
