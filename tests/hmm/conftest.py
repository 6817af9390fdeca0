import itertools
import math

import numpy as np
import pytest
import torch

from asr_fusion.corpus import Lexicon
from asr_fusion.hmm import Topology


@pytest.fixture
def lexicon():
    """One-unit words, a shared prefix, variants and a homophone."""
    return Lexicon(
        {
            "a": (("x",), ("y", "x")),
            "b": (("x", "y"),),
            "c": (("y",), ("x", "y", "z")),
            "d": (("z", "z"), ("x", "y")),
        }
    )


@pytest.fixture
def random_topology(lexicon):
    def make(rng, triphones, states=1):
        topology = Topology.monophone(lexicon, states, 1)
        if triphones == "classes":
            table = rng.integers(1, 6, (3, topology.num_pdfs, 3))
            table[:, 0] = 0
            topology = topology.with_context(torch.tensor(table), torch.tensor([0, 2, 1, 2]))
        elif triphones:
            table = 3 * np.arange(topology.num_pdfs)[:, None] + rng.integers(
                0, 3, (4, topology.num_pdfs, 4)
            )
            table[:, 0] = 0
            table = np.unique(table, return_inverse=True)[1].reshape(table.shape)
            topology = topology.with_context(torch.tensor(table))
        self_loop = rng.uniform(0.2, 0.8, topology.num_pdfs)
        self_loop[0] = 0.6  # so that two silences in a row never beat a long one
        return topology.with_self_loop(torch.tensor(self_loop))

    return make


@pytest.fixture
def all_alignments(lexicon):
    """Lists the log score of each way to say `words`, with no graph. Variants cost nothing."""

    def alignments(topology, words, scores, silence_probability):
        stay = topology.self_loop.tolist()
        for variants, pauses in itertools.product(
            itertools.product(*(lexicon.pronunciations[word] for word in words)),
            itertools.product([0, 1], repeat=len(words) + 1),
        ):
            units = [0] * pauses[0]
            for variant, pause in zip(variants, pauses[1:], strict=True):
                units += [*map(topology.units.index, variant)] + [0] * pause
            padded = [0, *units, 0]
            pdfs = [p for i in range(len(units)) for p in topology.unit_pdfs(*padded[i : i + 3])]
            if not pdfs:
                continue
            prior = sum(
                math.log(silence_probability if p else 1 - silence_probability) for p in pauses
            )
            for cuts in itertools.combinations(range(1, len(scores)), len(pdfs) - 1):
                spans = itertools.pairwise([0, *cuts, len(scores)])
                yield prior + sum(
                    scores[first:end, pdf].sum()
                    + (end - first - 1) * math.log(stay[pdf])
                    + math.log(1 - stay[pdf])
                    for pdf, (first, end) in zip(pdfs, spans, strict=True)
                )

    return alignments
