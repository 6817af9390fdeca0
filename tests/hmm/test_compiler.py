import math

import numpy as np
import pytest
import torch

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import Lexicon
from asr_fusion.hmm import GraphCompiler, Topology, forward_backward, viterbi


@pytest.mark.parametrize("triphones", [False, True, "classes"])
@pytest.mark.parametrize("states", [1, 2])
@pytest.mark.parametrize("text", ["a", "a a", "c a c", "b d"])
def test_graph_holds_each_way_to_say_the_words_once(
    lexicon, random_topology, all_alignments, triphones, states, text
):
    rng = np.random.default_rng(0)
    topology, words = random_topology(rng, triphones, states), text.split()
    scores = rng.normal(size=(9, topology.num_pdfs))
    variants = math.prod(len(lexicon.pronunciations[word]) for word in words)
    expected = np.logaddexp.reduce([*all_alignments(topology, words, scores, 0.3)])
    graph = GraphCompiler(topology, lexicon, 0.3).training_graph(words)
    total = forward_backward(torch.tensor(scores)[None], [9], graph).log_likelihood
    assert total.item() == pytest.approx(expected - math.log(variants))


def test_segments_follow_the_path_and_keep_repeats_apart():
    lexicon = Lexicon.from_letters(["oo", "no"])
    topology = Topology.monophone(lexicon, 1, 1)
    pdfs = torch.tensor([0, 0, 1, 1, 2, 0, 2, 2, 2, 2, 0])
    graph = GraphCompiler(topology, lexicon).training_graph(["no", "oo", "oo"])
    path = viterbi(50 * torch.eye(3)[pdfs][None], [10], graph)
    assert path.pdfs[0].tolist() == [*pdfs[:10].tolist(), -1]
    words = [(word.text, word.start, word.end) for word in graph.word_segments(path.states[0])]
    assert words == [("no", 0.02, 0.05), ("oo", 0.06, 0.08), ("oo", 0.08, 0.1)]
    units = [unit.text for unit in graph.unit_segments(path.states[0])]
    assert units == ["<sil>", "n", "o", "<sil>", "o", "o", "o", "o"]
    assert graph.word_segments(torch.full((4,), -1)) == ()


@pytest.mark.parametrize(
    ("words", "probability", "shortest"),
    [([], 0, 3), ([], 0.5, 3), (["on"], 0, 8), (["on"], 1, 14)],
)
def test_shortest_utterance_of_whole_words(words, probability, shortest):
    lexicon = Lexicon.from_words(["on", "off"])
    graph = GraphCompiler(Topology.monophone(lexicon, 8, 3), lexicon, probability).training_graph(
        words
    )
    path = viterbi(torch.zeros(2, shortest, 19), [shortest - 1, shortest], graph)
    assert path.score.isfinite().tolist() == [False, True]


def test_reused_and_compacted_graph_equals_a_fresh_one(lexicon, random_topology):
    rng = np.random.default_rng(0)
    old = random_topology(rng, triphones=True, states=2)
    new = old.with_self_loop(old.self_loop.flip(0))
    scores = torch.tensor(rng.normal(size=(1, 12, old.num_pdfs)))
    expected = forward_backward(scores, [12], GraphCompiler(new, lexicon).training_graph(["b"]))
    graph, pdfs = GraphCompiler(old, lexicon).training_graph(["b"]).compact()
    result = forward_backward(scores[..., pdfs], [12], graph.with_self_loop(new.self_loop[pdfs]))
    torch.testing.assert_close(result.log_likelihood, expected.log_likelihood)
    torch.testing.assert_close(result.self_loops, expected.self_loops[:, pdfs])


def test_unknown_words_and_units_are_named(lexicon):
    topology = Topology.monophone(lexicon)
    with pytest.raises(InputError, match="'e' is not in the lexicon"):
        GraphCompiler(topology, lexicon).training_graph(["a", "e"])
    with pytest.raises(InputError, match="no units for 'q'"):
        GraphCompiler(topology, Lexicon.from_letters(["q"])).training_graph(["q"])
