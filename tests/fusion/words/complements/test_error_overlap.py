from itertools import combinations

import numpy as np
import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.fusion.words import Complementarity, combine, complementarity, select_systems
from asr_fusion.fusion.words.complements import selection as selection_module
from asr_fusion.scoring import score


@pytest.mark.parametrize(
    ("reference", "first", "second", "simultaneous", "dependent"),
    [
        ("A B C D", "E B G", "F B C", 2, 1),
        ("C", "C X X X Z", "X X X C Z", 1, 1),
        ("B C A", "B C B", "B B", 1, 1),
        ("B C A", "B B", "B C B", 1, 1),
    ],
)
def test_burgets_examples(systems_of, reference, first, second, simultaneous, dependent):
    found = complementarity(systems_of(r=reference)["r"], systems_of(a=first, b=second))
    words = len(reference.split())
    assert found.lbwer[0, 1] == pytest.approx(100 * simultaneous / words)
    assert found.dwer[0, 1] == pytest.approx(100 * dependent / words)


@pytest.mark.parametrize(("utterances", "length"), [(100, 20), (1, 2000)])
def test_properties_of_the_matrices(simulate, utterances, length):
    references, systems = simulate({"a": 0.2, "b": 0.3, "c": 0.4}, utterances, length)
    systems["twin"] = systems["a"]
    found = complementarity(references, systems)
    wer = [score(references, it).total.wer for it in systems.values()]
    np.testing.assert_allclose(found.dwer.diagonal(), wer)
    assert (found.dwer <= found.lbwer).all()
    assert (found.lbwer <= np.minimum.outer(wer, wer) + 1e-9).all()
    assert found.dwer[0, 3] == pytest.approx(wer[0])
    assert found.lbwer[1, 2] == pytest.approx(wer[1] * wer[2] / 100, rel=0.35)
    backwards = complementarity(references, dict(reversed(systems.items())))
    np.testing.assert_array_equal(backwards.lbwer[::-1, ::-1], found.lbwer)
    np.testing.assert_array_equal(backwards.dwer[::-1, ::-1], found.dwer)


def test_set_measures_and_redundancy():
    lbwer = np.array([[8.0, 2, 1], [2, 8, 4], [1, 4, 8]])
    matrices = Complementarity(("a", "b", "c"), lbwer, np.where(np.eye(3), lbwer, lbwer / 2))
    measures = matrices.measures()
    expected = {"WER": 8, "ALBWER": 38 / 9, "ALBWER'": 7 / 3, "ADWER": 31 / 9, "ADWER'": 7 / 6}
    expected |= {"ALBWERDWER": 69 / 9, "GLBWER'": 2, "GDWER'": 1, "GLBWER": 2 ** (15 / 9)}
    assert {name: measures[name] for name in expected} == pytest.approx(expected)
    assert matrices.measures(["a", "c"])["ALBWER'"] == 1
    assert matrices.redundancy()["b"] == {"lbwer": 3, "dwer": 1.5}


def test_selection_passes_over_copies_of_the_best_system(simulate):
    references, systems = simulate({"a": 0.15, "b": 0.2, "c": 0.2, "noise": 0.8})
    systems |= {"a2": systems["a"], "a3": systems["a"]}
    selection = select_systems(references, systems, [3], survey=20)
    assert selection.selected == ("a", "b", "c")
    real = [
        score(references, combine({name: systems[name] for name in names})).total.wer
        for names in combinations(systems, 3)
    ]
    assert [subset.rover_wer for subset in selection.subsets] == sorted(real)
    correlations = selection.correlations()[3]
    assert correlations["ADWER"] > correlations["WER"]


def test_the_beam_search_finds_the_exhaustive_winner(simulate, monkeypatch):
    matrices = complementarity(*simulate({f"s{n}": 0.1 + n / 30 for n in range(9)}, 20))
    best = selection_module.rank_subsets(matrices, 5, "ALBWER")[0]
    monkeypatch.setattr(selection_module, "MAX_EXHAUSTIVE", 40)
    monkeypatch.setattr(selection_module, "BEAM", 4)
    ranked = selection_module.rank_subsets(matrices, 5, "ALBWER")
    assert ranked[0] == best and len(ranked) <= 20


def test_bad_input(simulate):
    references, systems = simulate(dict.fromkeys("abc", 0.1), 3)
    with pytest.raises(InputError, match="from 2 to the 3"):
        select_systems(references, systems, [4])
    with pytest.raises(InputError, match="u002"):
        complementarity({id: references[id] for id in ("u000", "u001")}, systems)
    crowd = {name: {id: systems[name][id]} for name, id in zip("abc", references, strict=True)}
    with pytest.raises(InputError, match="same utterances"):
        complementarity(references, crowd)
