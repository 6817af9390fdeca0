"""Units that belong to one word, so that trees can tell its phones from those of other words."""

from collections import Counter
from collections.abc import Iterable

import torch
from torch import Tensor

from asr_fusion.hmm import Topology
from asr_fusion.language.lexicon import Lexicon
from asr_fusion.models.hmm_set import HmmSet


def with_word_units(hmms: HmmSet, spoken: Iterable[str], count: int) -> tuple[HmmSet, Tensor]:
    """Monophones in which the `count` commonest of the words `spoken` have units of their own.

    Also returns `[units]`: for each new unit, the unit of `hmms` that it is a variant of.
    """
    old = hmms.topology
    common = {word for word, _ in Counter(sorted(spoken)).most_common(count)}
    parents: dict[str, int] = {}
    pronunciations = {}
    for word in hmms.lexicon.pronunciations:
        mark = f"/{word}" if word in common else ""
        spellings = old.spell(hmms.lexicon, word)
        parents |= {old.units[unit] + mark: unit for units in spellings for unit in units}
        pronunciations[word] = tuple(
            tuple(old.units[unit] + mark for unit in units) for units in spellings
        )
    lexicon = Lexicon(pronunciations)
    topology = Topology.monophone(lexicon, old.unit_states[-1], old.unit_states[0])
    return HmmSet(topology, lexicon), torch.tensor([0, *(parents[unit] for unit in lexicon.units)])
