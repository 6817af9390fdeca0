import math

import numpy as np
import pytest
import torch

from asr_fusion.hmm import Graph, GraphCompiler, viterbi
from asr_fusion.hmm.beam import beam_viterbi, windows_of


def chain(size):
    stay_or_step = (np.eye(size) + np.eye(size, k=1)) / 2
    return Graph.from_dense(np.eye(size)[0], stay_or_step, np.eye(size)[-1])


@pytest.mark.parametrize("triphones", [False, True])
def test_a_wide_beam_equals_viterbi(lexicon, random_topology, triphones):
    rng = np.random.default_rng(0)
    topology = random_topology(rng, triphones, states=2)
    compiler = GraphCompiler(topology, lexicon)
    graphs = [compiler.training_graph(list(rng.choice(list("abcd"), 9))) for _ in range(12)]
    lengths = torch.tensor([0, 3, 48, 49, *rng.integers(40, 100, 8)])
    scores = torch.tensor(rng.normal(0, 3, (12, 100, topology.num_pdfs)), dtype=torch.float32)
    found = beam_viterbi(windows_of(scores), lengths, graphs, math.inf, 100)
    exact = viterbi(scores, lengths, graphs)
    assert found.score[:2].tolist() == [-math.inf] * 2
    torch.testing.assert_close(found.score.float(), exact.score)
    assert torch.equal(found.pdfs, exact.pdfs)


def test_a_long_utterance_asks_for_few_pdfs_at_a_time():
    spoken, asked = torch.arange(500).repeat_interleave(3), []

    def score(frames, pdfs):
        asked.append(pdfs.shape[1])
        return -5.0 * (spoken[None, frames, None] != pdfs[:, None])

    found = beam_viterbi(score, torch.tensor([1500]), [chain(500)], 12, 1500)
    assert torch.equal(found.pdfs[0], spoken)
    assert max(asked) < 35


def test_the_beam_widens_when_no_path_ends():
    scores = torch.tensor([0.0, -4.0, -4.0]).expand(1, 6, 3)
    found = beam_viterbi(windows_of(scores), torch.tensor([6]), [chain(3)], 3, 6)
    assert found.states.tolist() == [[0, 0, 0, 0, 1, 2]]
