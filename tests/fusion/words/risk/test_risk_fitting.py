import numpy as np
import pytest

from asr_fusion.fusion.words.risk.decoding import Rescaling
from asr_fusion.fusion.words.risk.fitting import RiskCombiner
from asr_fusion.scoring.confidence import normalized_cross_entropy
from asr_fusion.transcripts.lattices import build_lattice

WORDS = 10


def heard(rng, reference, clarity):
    """Each word against one rival, with posteriors that are too sure."""
    slots = np.repeat(np.arange(WORDS), 2)
    vocabulary = [f"{kind}{slot}" for slot in range(WORDS) for kind in "ab"]
    scores = 5 * rng.normal(clarity * np.isin(vocabulary, reference))
    words = np.arange(2 * WORDS)
    return build_lattice(vocabulary, range(WORDS + 1), slots, slots + 1, words, scores, 0 * scores)


def corpus(seed, size=60):
    rng = np.random.default_rng(seed)
    references = [[f"{rng.choice(['a', 'b'])}{n}" for n in range(WORDS)] for _ in range(size)]
    return references, [[heard(rng, it, clarity) for clarity in (0, 2)] for it in references]


def judged(combiner):
    return [
        (word.confidence, word.text in reference)
        for reference, lattices in zip(*corpus(1), strict=True)
        for word in combiner.words(lattices)
    ]


def test_tuning_and_calibration_help_on_new_data():
    tuned = RiskCombiner.fit(*corpus(0))
    assert tuned.weights[1] > tuned.weights[0]
    before, after = judged(RiskCombiner((1, 1), Rescaling())), judged(tuned)
    assert sum(right for _, right in after) > sum(right for _, right in before) + 30
    chances, right = np.mean(after, 0)
    assert chances == pytest.approx(right, abs=0.04)
    assert normalized_cross_entropy(after) > 0.05


def test_what_is_given_is_not_tuned():
    tuned = RiskCombiner.fit(*corpus(0, 10), [3, 1], {"sharpness": 7.0})
    assert (tuned.weights, tuned.rescaling.sharpness) == ((3, 1), 7.0)
