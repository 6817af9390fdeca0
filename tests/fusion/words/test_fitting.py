import random
from dataclasses import replace

import numpy as np
import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import NgramModel
from asr_fusion.fusion.words import Combiner, combine, cross_validate, fit_combiner
from asr_fusion.fusion.words.network.hashing import hash_texts
from asr_fusion.fusion.words.voting.baycom import Baycom
from asr_fusion.fusion.words.voting.context import Context, HashedNgrams
from asr_fusion.fusion.words.voting.histograms import smooth
from asr_fusion.fusion.words.voting.tally import FoldedTally
from asr_fusion.scoring import score
from asr_fusion.transcripts import Transcript

METHODS = ["rover", "baycom", "cmc", "learned"]


def errors(references, systems, combiner=None):
    return score(references, combine(systems, combiner)).total.errors


def best_single(references, systems):
    return min(score(references, it).total.errors for it in systems.values())


def texts(transcripts):
    return {id: it.text for id, it in transcripts.items()}


def rewritten(transcripts, rule):
    return {
        id: Transcript.from_text(id, " ".join(map(rule, it.tokens)))
        for id, it in transcripts.items()
    }


@pytest.mark.parametrize("method", METHODS)
def test_one_good_system_outweighs_two_that_err_alike(simulate, method, tmp_path):
    def sample(seed):
        references, systems = simulate({"good": 0.03, "bad": 0.3}, seed=seed)
        return references, systems | {"copy": systems["bad"]}

    combiner = fit_combiner(*sample(0), method)
    references, systems = sample(1)
    assert errors(references, systems, combiner) < 0.4 * errors(references, systems)
    combiner.save(tmp_path / "model")
    assert combine(systems, Combiner.load(tmp_path / "model")) == combine(systems, combiner)


@pytest.mark.parametrize("method", METHODS)
def test_confidences_decide_between_two_systems(simulate, method):
    rates = dict.fromkeys("ab", 0.25)
    combiner = fit_combiner(*simulate(rates, 120, confidences=True), method)
    test = simulate(rates, seed=1, confidences=True)
    assert errors(*test, combiner) < 0.6 * best_single(*test)


@pytest.mark.parametrize("method", ["cmc", "learned"])
def test_a_habit_of_the_majority_is_unlearned(simulate, method):
    def sample(seed):
        words = ["ok", *"abcdefgh"]
        references, systems = simulate({"a": 0.05, "b": 0.05, "c": 0.3}, 80, 12, seed, words)
        for name in "ab":
            systems[name] = rewritten(systems[name], lambda w: "okay" if w == "ok" else w)
        return references, systems

    assert errors(*sample(1), fit_combiner(*sample(0), method)) < 0.6 * errors(*sample(1))


@pytest.mark.parametrize("method", ["baycom", "cmc", "learned"])
def test_the_language_model_settles_a_tie(simulate, method):
    words = [f"w{n}" for n in range(1500)]

    def sample(seed):
        references, _ = simulate({}, seed=seed, vocabulary=words)
        rng = random.Random(seed)
        slip = lambda word: f"{word}x{rng.random()}" if rng.random() < 0.2 else word  # noqa: E731
        return references, {name: rewritten(references, slip) for name in "ab"}

    model = NgramModel.estimate([words[n:] + words[:n] for n in range(3)] * 2, 1)
    combiner = fit_combiner(*sample(0), method, language_model=model)
    assert errors(*sample(1), combiner) < 0.5 * errors(*sample(1))


def test_learned_judges_unseen_workers_by_agreement(simulate, caplog):
    def crowd(seed):
        rates = {f"{seed}-{n}": 0.03 if n % 2 else 0.5 for n in range(12)}
        references, everything = simulate(rates, 200, 4, seed)
        rng, systems = random.Random(seed), {name: {} for name in rates}
        for id in references:
            for name in rng.sample(sorted(rates), 3):
                systems[name][id] = everything[name][id]
        return references, systems

    combiner = fit_combiner(*crowd(0), "learned")
    assert errors(*crowd(1), combiner) < 0.9 * errors(*crowd(1))
    assert "12 new" in caplog.text and "agreement" in caplog.text


def test_baycom_with_equal_systems_and_no_confidences_is_a_majority_vote(simulate):
    _, systems = simulate(dict.fromkeys("abcde", 0.35))
    rule = Baycom(tuple("abcde"), np.full(6, 0.8), np.ones((6, 2, 1)))
    assert texts(combine(systems, Combiner(rule))) == texts(combine(systems))


def test_baycom_is_equation_4_7():
    histograms = np.tile([[0.7, 0.3], [0.2, 0.8]], (4, 1, 1))
    rule = Baycom(tuple("abc"), np.array([0.9, 0.7, 0.6, 0.5]), histograms)
    systems = {}
    for name, text, confidence in [("a", "x", 0.9), ("b", "y", 0.2), ("c", "y", 0.8)]:
        plain = Transcript.from_text("u", text)
        systems[name] = {"u": plain.with_words([replace(plain.words[0], confidence=confidence)])}
    x, y = 9 * 8 / 3, (7 / 3 * 2 / 7) * (6 / 4 * 8 / 3)
    (word,) = combine(systems, Combiner(rule))["u"].words
    assert (word.text, word.confidence) == ("x", pytest.approx(x / (x + y), abs=1e-4))


@pytest.mark.parametrize(
    ("smoothing", "expected"),
    [
        ("shrink", [7, 1, 3, 1]),
        ("mean", [6, 4, 2, 4]),
        ("neighbours", [6, 4, 2, 1]),
        ("backoff", [6, 2, 2, 2]),
    ],
)
def test_smoothing(simulate, smoothing, expected):
    found = smooth(np.array([[6.0, 0, 2, 0], [0, 0, 0, 0]]), np.full(4, 0.25), smoothing, 4)
    np.testing.assert_allclose(found, [np.divide(expected, sum(expected)), [0.25] * 4])
    rates = dict.fromkeys("ab", 0.25)
    test = simulate(rates, seed=1, confidences=True)
    for method in ("baycom", "cmc"):
        combiner = fit_combiner(*simulate(rates, confidences=True), method, smoothing=smoothing)
        assert errors(*test, combiner) < best_single(*test)


def test_cross_validation_does_not_credit_memory(simulate):
    references, systems = simulate(dict.fromkeys("ab", 0.3), 100)
    result = cross_validate(references, systems, "learned")
    # Between two equal systems nothing but the training set's own words could be learned.
    assert result.cross_validated.errors > 0.8 * result.majority.errors
    assert errors(references, systems, result.combiner) < 0.8 * result.cross_validated.errors
    assert result.oracle.errors < result.cross_validated.errors


def test_confidences_are_calibrated(simulate):
    rates = dict.fromkeys("abc", 0.35)
    combiner = cross_validate(*simulate(rates, 150), "baycom").combiner
    references, systems = simulate(rates, 150, seed=1)
    combined = combine(systems, combiner)
    counts = score(references, combined).total
    confidences = [word.confidence for it in combined.values() for word in it.words]
    right = 1 - (counts.substitutions + counts.insertions) / len(confidences)
    assert np.mean(confidences) == pytest.approx(right, abs=0.03)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("third", ["a b c d", "a x c", ""])
def test_with_almost_no_data_the_majority_stands(systems_of, method, third):
    references, systems = (
        systems_of(r="a b c d")["r"],
        systems_of(x="a b c d", y="a b c d", z=third),
    )
    combiner = cross_validate(references, systems, method).combiner
    assert combine(systems_of(x="p q r", y="p q r", z="p k r"), combiner)["u"].text == "p q r"


@pytest.mark.parametrize("method", METHODS)
def test_other_systems_are_named(simulate, method, caplog):
    references, systems = simulate(dict.fromkeys("abc", 0.2))
    combiner = fit_combiner(references, systems, method)
    systems["d"] = systems.pop("c")
    assert errors(references, systems, combiner) < score(references, systems["a"]).total.errors
    assert "1 new (d), 1 missing (c)" in caplog.text


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "baycon"}, "Did you mean 'baycom'"),
        ({"method": "learned", "smoothing": "mean"}, "no smoothing"),
        ({"language_model": NgramModel.word_loop("a")}, "no language model"),
        ({"folds": 1}, "at least 2"),
    ],
)
def test_bad_settings(simulate, settings, message):
    with pytest.raises(InputError, match=message):
        cross_validate(*simulate({"a": 0, "b": 0}, 2), **settings)


def test_a_folded_tally_leaves_out_the_own_fold():
    keys, folds = np.array([7, 7, 7, 9], np.uint64), np.array([0, 0, 1, 1])
    assert FoldedTally(keys, folds).get(keys, folds).tolist() == [[1, 1, 2, 0]]


def test_hashed_ngrams_agree_with_their_source():
    rng = random.Random(0)
    model = NgramModel.estimate([rng.choices("abcdef", k=5) for _ in range(30)], 3)
    runs = [rng.choices("abcdefZ", k=5) for _ in range(100)]
    a, b, word, c, d = (hash_texts(column) for column in zip(*runs, strict=True))
    expected = [sum(model.log_prob(run[n], run[:n]) for n in (2, 3, 4)) for run in runs]
    found = HashedNgrams.of(model).fit_in(word, Context(a, b, c, d))
    np.testing.assert_allclose(found, expected, rtol=1e-5)
