import random
import tracemalloc
from functools import cache
from itertools import product

import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.scoring import ErrorCounts, align, count_errors, weighted
from asr_fusion.scoring.alignment import count_pairs

WEIGHTS = {"unit": (1, 1), "sclite": (4, 3)}


def least_cost(reference, hypothesis, substitution, gap):
    @cache
    def cost(i, j):
        if not i or not j:
            return gap * (i + j)
        diagonal = cost(i - 1, j - 1) + substitution * (reference[i - 1] != hypothesis[j - 1])
        return min(diagonal, cost(i - 1, j) + gap, cost(i, j - 1) + gap)

    return cost(len(reference), len(hypothesis))


def cost_of(counts, substitution, gap):
    return substitution * counts.substitutions + gap * (counts.deletions + counts.insertions)


def with_choices(generator, length):
    """Tokens with alternations, and the choices at each place."""
    places = [
        generator.sample(["a", "b", "c a", "@"], generator.randint(1, 2)) for _ in range(length)
    ]
    text = " ".join(p[0] if len(p) == 1 else "{ " + " / ".join(p) + " }" for p in places)
    return text.split(), places


def readings(places):
    return [" ".join(choice).replace("@", "").split() for choice in product(*places)]


@pytest.mark.parametrize("costs", WEIGHTS)
def test_alignments_are_cheapest_and_spell_both_texts(costs):
    generator = random.Random(0)
    for _ in range(300):
        reference, hypothesis = (
            generator.choices("abcd", k=generator.randint(0, 14)) for _ in "rh"
        )
        pairs = align(reference, hypothesis, costs)
        assert [pair.reference for pair in pairs if pair.reference] == reference
        assert [pair.hypothesis for pair in pairs if pair.hypothesis] == hypothesis
        counts = count_errors(reference, hypothesis, costs)
        assert counts == count_pairs(pairs)
        assert cost_of(counts, *WEIGHTS[costs]) == least_cost(
            reference, hypothesis, *WEIGHTS[costs]
        )


@pytest.mark.parametrize("costs", WEIGHTS)
def test_alternations_find_the_best_pair_of_readings(costs):
    generator = random.Random(1)
    for _ in range(80):
        (reference, ours), (hypothesis, theirs) = (with_choices(generator, 4) for _ in "rh")
        best = min(
            least_cost(a, b, *WEIGHTS[costs]) for a in readings(ours) for b in readings(theirs)
        )
        assert cost_of(count_errors(reference, hypothesis, costs, True), *WEIGHTS[costs]) == best


@pytest.mark.parametrize("alternations", [False, True])
def test_checkpoints_do_not_change_the_alignment(monkeypatch, alternations):
    generator = random.Random(2)
    texts = [[with_choices(generator, 60)[0] for _ in "rh"] for _ in range(10)]
    whole = [align(*pair, "sclite", alternations) for pair in texts]
    monkeypatch.setattr(weighted, "_CELLS_PER_BLOCK", 1)
    assert [align(*pair, "sclite", alternations) for pair in texts] == whole


@pytest.mark.parametrize("costs", WEIGHTS)
def test_an_hour_of_words_aligns_in_little_memory(costs):
    reference = [f"w{n}" for n in range(10_000)]
    hypothesis = ["x" if n % 10 == 5 else word for n, word in enumerate(reference)]
    del hypothesis[3000:4500]
    align("a", "b", costs)
    tracemalloc.start()
    counts = count_errors(reference, hypothesis, costs)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert counts == ErrorCounts(10_000, 850, 1500, 0)
    assert peak < 40e6  # The whole table would take 340 MB.


@pytest.mark.parametrize("text", ["{ a / b", "a } b"])
def test_unbalanced_braces_are_refused(text):
    with pytest.raises(InputError, match="a / b / @"):
        align(text.split(), ["a"], alternations=True)


def test_counts_pool_by_words_not_by_rates():
    total = sum([ErrorCounts(1, substitutions=1), ErrorCounts(9)])
    assert (total.wer, total.correct) == (10, 9)
