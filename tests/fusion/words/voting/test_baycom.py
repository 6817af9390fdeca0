from pathlib import Path

import numpy as np
import pytest

from asr_fusion.fusion.words import Combiner, combine, fit_combiner
from asr_fusion.fusion.words.voting.baycom import Baycom
from asr_fusion.scoring import score
from asr_fusion.transcripts import Transcript, read_systems, read_transcripts

STORED = Path(__file__).parents[3] / "stored"


def errors(references, systems, combiner=None):
    return score(references, combine(systems, combiner)).total.errors


def test_an_offset_multiplies_the_odds_of_its_own_system_alone(systems_of):
    offsets = np.log([5, 1 / 2, 1])
    rule = Baycom(("b", "a"), np.full(3, 0.8), np.ones((3, 2, 1)), system_offsets=offsets)
    (word,) = combine(systems_of(a="x", b="y", stranger="x"), Combiner(rule))["u"].words
    x, y = (4 / 2) * 4, 4 * 5
    assert (word.text, word.confidence) == ("y", pytest.approx(y / (x + y), abs=1e-4))


def test_copies_of_one_system_do_not_outvote_the_rest(simulate):
    def sample(seed):
        references, systems = simulate(dict.fromkeys("abc", 0.25), 100, seed=seed)
        return references, systems | {"a2": systems["a"], "a3": systems["a"]}

    combiner = fit_combiner(*sample(0), "baycom")
    references, systems = sample(1)
    without_copies = errors(references, {name: systems[name] for name in "abc"})
    assert errors(references, systems, combiner) < 1.2 * without_copies
    assert errors(references, systems) > 1.5 * without_copies


def test_one_word_can_outweigh_any_number_of_empty_votes():
    texts = {f"u{n}": f"so um room {n}" for n in range(30)}
    references = {id: Transcript.from_text(id, text) for id, text in texts.items()}
    tidy = {id: Transcript.from_text(id, text.replace("um", "")) for id, text in texts.items()}
    systems = dict.fromkeys(map(str, range(20)), tidy) | {"verbatim": references}
    assert errors(references, systems, fit_combiner(references, systems, "baycom")) == 0


def test_a_model_of_format_4_keeps_its_offsets():
    combiner = Combiner.load(STORED / "combiners-format-4" / "baycom.model")
    systems = read_systems(sorted((STORED / "combiners-format-1").glob("*.ctm")))
    combined = combine(systems, combiner)
    assert combiner.rule.system_offsets.any()
    for id, expected in read_transcripts(STORED / "combiners-format-4" / "combined.ctm").items():
        assert combined[id].text == expected.text
        assert [word.confidence for word in combined[id].words] == pytest.approx(
            [word.confidence for word in expected.words], abs=1e-3
        )
