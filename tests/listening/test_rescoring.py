import itertools
import random

import numpy as np
import pytest

from asr_fusion.language.ngram_model import NgramModel
from asr_fusion.listening.detours import Detour, best_choice, find_detours
from asr_fusion.listening.rescoring import RescoringWeights, judge, tune_rescoring
from asr_fusion.pretrained.language_model import CausalModel
from asr_fusion.transcripts.lattices import NO_WORD, best_sentences, build_lattice

WORDS = ["a", "b", "c", "d"]


def random_lattice(seed, nodes=7):
    rng = random.Random(seed)
    arcs = [(n, n + 1) for n in range(nodes - 1)]
    arcs += [sorted(rng.sample(range(nodes), 2)) for _ in range(8)]
    words = [rng.randrange(NO_WORD, len(WORDS)) for _ in arcs]
    scores = [-3 * rng.random() * (b - a) for a, b in arcs]
    return build_lattice(
        WORDS, range(nodes), *zip(*arcs, strict=True), words, scores, [0] * len(arcs)
    )


def sausage(*slots):
    """Each slot is like "red/green": every word is one nat behind the one before it."""
    arcs = [(n, word, -k) for n, it in enumerate(slots) for k, word in enumerate(it.split("/"))]
    nodes, words, scores = zip(*arcs, strict=True)
    return build_lattice(
        words,
        range(len(slots) + 1),
        nodes,
        np.add(nodes, 1),
        range(len(arcs)),
        scores,
        [0] * len(arcs),
    )


def applied(best, detour):
    return tuple(it.text for it in (*best[: detour.first], *detour.words, *best[detour.last :]))


@pytest.mark.parametrize("seed", range(30))
def test_detours_are_sentences_of_the_lattice_and_hold_the_second_best(seed):
    lattice = random_lattice(seed)
    first, *others = best_sentences(lattice, 1000)
    losses = {it.tokens: first.score - it.score for it in others}
    best, detours = find_detours(lattice, 100.0)
    assert tuple(word.text for word in best) == first.tokens
    assert all(it.loss >= losses[applied(best, it)] - 1e-9 for it in detours)
    assert applied(best, detours[0]) == others[0].tokens
    assert detours[0].loss == pytest.approx(losses[others[0].tokens])


def test_two_neighbouring_slots_change_together():
    best, detours = find_detours(sausage("we", "ice/i", "cream/scream"), 2.5)
    assert {applied(best, it)[1:]: it.loss for it in detours} == {
        ("i", "cream"): 1,
        ("ice", "scream"): 1,
        ("i", "scream"): 2,
    }


@pytest.mark.parametrize("seed", range(20))
def test_the_choice_of_detours_equals_brute_force(seed):
    rng = random.Random(seed)
    starts = [rng.randrange(10) for _ in range(8)]
    detours = [Detour(first, first + rng.randrange(3), (), 0.0) for first in starts]
    gains = [rng.gauss(0.5, 1) for _ in detours]
    in_order = sorted(range(8), key=lambda n: starts[n])
    allowed = [
        list(chosen)
        for size in range(9)
        for chosen in itertools.combinations(in_order, size)
        if all(detours[a].last < detours[b].first for a, b in itertools.pairwise(chosen))
    ]
    assert best_choice(detours, gains) == max(allowed, key=lambda it: sum(gains[n] for n in it))


class Knows:
    """A language model that gives a nat for each of its words."""

    def __init__(self, *words):
        self.words = words

    def compare(self, groups):
        return ([sum(word in text for word in self.words) for text in texts] for texts in groups)


def test_tuning_learns_to_trust_a_good_model_and_to_ignore_a_bad_one():
    lattices = [sausage("she", "wore/bore", "a", "read/red", "coat")]
    said, ngrams = ["she", "wore", "a", "red", "coat"], NgramModel.word_loop(["she"])
    (judged,) = judge(lattices, Knows("red", "ed c", "a red"), ngrams, 1.0)
    words = judged.words(tune_rescoring([judged], [said]))
    assert [word.text for word in words] == said
    assert (words[3].start, words[3].end) == (3, 4)
    assert words[0].confidence == 1 and 0.5 < words[3].confidence < words[1].confidence < 1

    (judged,) = judge(lattices, Knows("bore", "e bo", "re a", "e bor"), ngrams, 1.0)
    assert "bore" in judged.tokens(RescoringWeights())
    assert "wore" in judged.tokens(tune_rescoring([judged], [said]))


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("seed", range(5))
def test_the_change_of_the_ngram_is_that_of_the_whole_sentence(order, seed):
    rng = random.Random(seed)
    ngrams = NgramModel.estimate([rng.choices(WORDS, k=5) for _ in range(30)], order)

    def log_prob(tokens):
        words = ["<s>", *tokens, "</s>"]
        return sum(ngrams.log_prob(words[at], words[:at]) for at in range(1, len(words)))

    (judged,) = judge([random_lattice(seed)], Knows(), ngrams, 10.0)
    best = log_prob([word.text for word in judged.best])
    expected = [log_prob(applied(judged.best, it)) - best for it in judged.detours]
    assert judged.changes[:, 1] == pytest.approx(expected, abs=1e-4)


def test_a_causal_model_scores_the_detours_and_an_empty_lattice_has_none(tiny_language_model):
    model, ngrams = CausalModel(str(tiny_language_model())), NgramModel.word_loop(WORDS)
    empty = build_lattice([], [0.0], [], [], [], [], [])
    nothing, judged = judge([empty, sausage("i", "a/b")], model, ngrams, 1.0)
    assert nothing.words(RescoringWeights()) == []
    ((kept, changed),) = model.compare([["I a.", "I b."]])
    assert judged.changes[:, 0] == pytest.approx([changed - kept], abs=1e-4)
