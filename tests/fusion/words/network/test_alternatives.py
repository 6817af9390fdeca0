import math
import random

import numpy as np
import pytest

from asr_fusion import fuse
from asr_fusion.fusion.words import Combiner, Rover, combine, cross_validate
from asr_fusion.scoring import score
from asr_fusion.transcripts import Transcript
from asr_fusion.transcripts.alternatives import Choice, with_lattice, with_lists
from asr_fusion.transcripts.lattices import best_sentences
from tests.small_lattices import random_lattice

SHARING = Combiner(alternatives=True)


def system(heard):
    """From a text, or from texts with their chances."""
    if isinstance(heard, str):
        return {"u": Transcript.from_text("u", heard)}
    choices = [Choice(text.split(), math.log(chance)) for text, chance in heard.items()]
    return {"u": with_lists(Transcript.from_text("u", next(iter(heard))), [choices])}


def systems(*heard):
    return {f"s{n}": system(it) for n, it in enumerate(heard)}


CASES = {
    "the surer of two": (
        [
            {"we saw the bat": 0.55, "we saw the cat": 0.45},
            {"we saw the cat": 0.9, "we saw the hat": 0.1},
        ],
        "we saw the cat",
    ),
    "the second choice of both": (
        [
            {"we saw the bat": 0.51, "we saw the cat": 0.49},
            {"we saw the hat": 0.51, "we saw the cat": 0.49},
        ],
        "we saw the cat",
    ),
    "a word that no best path has": (
        [{"we saw cats": 0.4, "we saw two cats": 0.3, "he saw two cats": 0.3}] * 2,
        "we saw two cats",
    ),
    "a word too many": (
        [{"we saw the cats": 0.55, "we saw cats": 0.45}, "we saw cats"],
        "we saw cats",
    ),
    "one sure against two in doubt": (
        [*[{"we saw the bat": 0.52, "we saw the cat": 0.48}] * 2, "we saw the cat"],
        "we saw the cat",
    ),
}


@pytest.mark.parametrize(("heard", "expected"), CASES.values(), ids=CASES)
def test_a_system_shares_its_vote(heard, expected):
    for combiner in (SHARING, Combiner(Rover(0.9, pooling="maximum"), alternatives=True)):
        assert combine(systems(*heard), combiner)["u"].text == expected
    assert combine(systems(*heard), SHARING, tolerant=True)["u"].text == expected
    assert fuse(systems(*heard))["u"].text == expected


def test_alternatives_count_only_on_request():
    heard = CASES["one sure against two in doubt"][0]
    assert combine(systems(*heard))["u"].text == "we saw the bat"


def test_lattices_are_normalised_as_their_transcripts_are():
    heard = {"A Bat, twenty five": 0.51, "A well-fed cat! twenty five": 0.49}, "a well fed cat 25"
    english = Combiner(normalization="english", alternatives=True)
    assert combine(systems(*heard), english)["u"].text == "a well fed cat 25"
    chinese = {"我们看见猫": 0.51, "我们看见狗": 0.49}, {"我们看见毛": 0.51, "我们看见狗": 0.49}
    assert combine(systems(*chinese), SHARING, tolerant=True)["u"].text == "我们看见狗"
    assert fuse(systems(*chinese))["u"].text == "我们看见狗"


def test_a_long_recording_is_aligned_in_pieces():
    best = [f"w{n}" for n in range(1000)]
    lists = [[Choice([word], 0.0), Choice([f"x{word}"], -1.0)] for word in best]
    lists[::2] = [[Choice([word])] for word in best[::2]]
    given = {"a": {"u": with_lists(Transcript.from_text("u", " ".join(best)), lists)}}
    network = SHARING.align(given | {"b": system(" ".join(best[300:]))})
    assert network.alternatives.own[:, network.seats[0] == 0].ravel() == pytest.approx(
        [1, 1 / (1 + math.exp(-1))] * 500
    )


def test_any_lattices_can_be_voted_on_and_fused():
    def heard(seed):
        lattice = random_lattice(seed, 5, vocabulary=("a", "cat", "isn't", "um", "25"))
        text = " ".join(best_sentences(lattice, 1)[0].tokens)
        return with_lattice(Transcript.from_text(f"u{seed % 100}", text), lattice)

    given = {
        name: {f"u{n}": heard(base + n) for n in range(60)} for name, base in (("a", 0), ("b", 100))
    }
    given["a"]["none"] = given["b"]["none"] = system({"": 0.6, "oh": 0.4})["u"]
    candidates = SHARING.align(given).candidates
    totals = np.add.reduceat(candidates.backing, candidates.offsets[:-1])
    assert 0.8 < totals.min() <= totals.max() < 1 + 1e-6
    assert fuse(given).keys() == given["a"].keys()


@pytest.mark.parametrize("method", ["rover", "baycom", "cmc", "learned"])
def test_every_fitted_rule_gains(simulate, method, tmp_path):
    references, _ = simulate({})
    rng, words = random.Random(0), sorted({w for it in references.values() for w in it.tokens})

    def heard(reference):
        lists = []
        for word in reference.tokens:
            choices = [Choice([word], rng.gauss(1.5, 2)), Choice([rng.choice(words)], 0.0)]
            lists.append(sorted(choices, key=lambda it: -it.score))
        return with_lists(
            Transcript.from_text(reference.id, " ".join(it[0].words[0] for it in lists)), lists
        )

    given = {name: {id: heard(it) for id, it in references.items()} for name in "ab"}
    plain, sharing = (
        cross_validate(references, given, method, folds=2, alternatives=it) for it in (False, True)
    )
    assert sharing.cross_validated.errors < 0.5 * plain.cross_validated.errors
    assert sharing.oracle.errors < plain.oracle.errors
    sharing.combiner.save(tmp_path / "model")
    again = combine(given, Combiner.load(tmp_path / "model"))
    assert score(references, again).total.errors <= sharing.cross_validated.errors + 5
