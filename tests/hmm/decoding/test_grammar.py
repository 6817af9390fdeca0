import itertools

import numpy as np
import pytest

from asr_fusion.corpus import NgramModel
from asr_fusion.hmm.decoding.grammar import build_grammar


def walk(grammar, numbers):
    state, total = grammar.start, 0.0
    for number in numbers:
        while True:
            arcs = range(*grammar.first_arc[state : state + 2])
            assert list(grammar.words[arcs]) == sorted(grammar.words[arcs])
            if found := [arc for arc in arcs if grammar.words[arc] == number]:
                break
            state, total = grammar.shorter[state], total + grammar.backoff[state]
        state, total = grammar.targets[found[0]], total + grammar.log_probs[found[0]]
    return total + grammar.final[state]


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("vocabulary", ["abd", "dab"])
def test_every_sentence_gets_the_probability_of_the_model(order, vocabulary):
    rng = np.random.default_rng(order)
    ngrams = {
        ngram: (rng.uniform(-4, 0), rng.uniform(-1, 0.5))
        for size in range(1, order + 1)
        for ngram in itertools.product(["<s>", *"abcd", "</s>"], repeat=size)
        if size == 1 or rng.random() < 0.5 / size
    }
    model = NgramModel(order, ngrams)
    grammar = build_grammar(model, vocabulary)
    for numbers in (own for size in range(5) for own in itertools.product(range(3), repeat=size)):
        words = ["<s>", *(vocabulary[number] for number in numbers), "</s>"]
        expected = sum(model.log_prob(words[n], words[:n]) for n in range(1, len(words)))
        assert walk(grammar, numbers) == pytest.approx(expected)
