from itertools import product

import numpy as np
import pytest
from rapidfuzz.distance import Levenshtein

from asr_fusion.base.errors import InputError
from asr_fusion.fusion.words import minimize_risk
from asr_fusion.fusion.words.risk.decoding import MAX_WORDS
from asr_fusion.transcripts import Word
from asr_fusion.transcripts.lattices import best_sentences, build_lattice, lattice_of_sentences
from tests.small_lattices import random_lattice, sentence_posteriors

SENTENCES = [it for length in range(7) for it in product("abc", repeat=length)]


def n_best(chances):
    sentences = [[Word(text) for text in sentence.split()] for sentence in chances]
    return lattice_of_sentences(sentences, np.log(list(chances.values())))


def said(network):
    return tuple(word.text for word in network.words())


def risk(sentence, posteriors):
    return sum(p * Levenshtein.distance(sentence, other) for other, p in posteriors.items())


def test_the_best_sentence_need_not_be_on_any_path():
    network = minimize_risk([n_best({"a b c": 0.4, "a d x": 0.3, "a d y": 0.3})])
    assert said(network) == ("a", "d", "c")
    assert [word.confidence for word in network.words()] == [1, 0.6, 0.4]
    assert network.risk == pytest.approx(1.0)


def test_the_risk_of_an_n_best_list_is_exact():
    for seed in range(30):
        posteriors = sentence_posteriors(random_lattice(seed))
        network = minimize_risk([n_best({" ".join(it): p for it, p in posteriors.items()})])
        assert network.risk == pytest.approx(risk(said(network), posteriors), abs=1e-3)


@pytest.mark.parametrize("weights", [[1.0], [0.6, 0.4], [0.4, 0.3, 0.3]])
def test_lattices_come_close_to_the_best_of_all_sentences(weights):
    excess, saved = [], []
    for seed in range(0, 60, 3):
        lattices = [random_lattice(seed + n, 6, 7, "abc") for n in range(len(weights))]
        posteriors = {}
        for lattice, weight in zip(lattices, weights, strict=True):
            for sentence, p in sentence_posteriors(lattice).items():
                posteriors[sentence] = posteriors.get(sentence, 0) + weight * p
        network = minimize_risk(lattices, weights)
        true_risk = risk(said(network), posteriors)
        assert true_risk - 1e-3 <= network.risk <= true_risk + 0.3
        excess.append(true_risk - min(risk(it, posteriors) for it in SENTENCES))
        saved.append(risk(best_sentences(lattices[0], 1)[0].tokens, posteriors) - true_risk)
    assert np.median(excess) < 1e-9
    assert np.mean(excess) < 0.05
    assert np.mean(saved) > 0


def test_each_slot_sums_to_one_and_has_its_winner_first():
    for seed in range(20):
        network = minimize_risk([random_lattice(seed), random_lattice(seed + 50)])
        for slot in network.slots():
            posteriors = [word.confidence for word in slot]
            assert sum(posteriors) == pytest.approx(1, abs=1e-3)
            assert posteriors[0] == pytest.approx(max(posteriors))
        times = [time for word in network.words() for time in (word.start, word.end)]
        assert times == sorted(times)
        assert best_sentences(network.to_lattice(), 1)[0].tokens == said(network)


def test_the_surer_of_two_systems_wins():
    first, second = n_best({"a b": 0.55, "a c": 0.45}), n_best({"a c": 0.9, "a b": 0.1})
    assert said(minimize_risk([first, second])) == ("a", "c")
    assert said(minimize_risk([first, second], [20, 1])) == ("a", "b")


def test_times_are_means_over_the_paths_that_have_them():
    words = Word("a", 1.0, 2.0), Word("a", 2.0, 3.0), Word("a")
    network = minimize_risk([lattice_of_sentences([[word]]) for word in words], [3, 1, 5])
    assert network.words() == (Word("a", 1.25, 2.25, 1.0),)


def test_silence_gives_no_words():
    network = minimize_risk([build_lattice((), [0.0], [], [], [], [], []), n_best({"": 1})])
    assert network.words() == ()
    assert len(network.to_lattice()) == 0


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="Split the recording"):
        minimize_risk([n_best({"a " * (MAX_WORDS + 1): 1})])
    with pytest.raises(InputError, match="weight"):
        minimize_risk([n_best({"a": 1})], [0])
