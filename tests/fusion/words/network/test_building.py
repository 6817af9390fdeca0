import random
import subprocess
import sys
from functools import cache
from itertools import permutations, product

import numpy as np
import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.fusion.words import Combiner, build_network, combine, oracle
from asr_fusion.fusion.words.network import alignment, building
from asr_fusion.fusion.words.network.band import find_band
from asr_fusion.fusion.words.network.kernels import longest_rising
from asr_fusion.scoring import count_errors, score
from asr_fusion.transcripts import Transcript, Word


def table(network, id="u"):
    return [[word.text if word else "-" for word in slot.values()] for slot in network.slots(id)]


def pair_cost(a, b):
    return 0 if a == b else 3 if "-" in (a, b) else 4


def test_burgets_worked_example(systems_of):
    network = build_network(systems_of(a="A B C D", b="A E C", c="B C"), order="abc")
    slots = table(network)
    assert ["".join(slot) for slot in slots] == ["AA-", "BEB", "CCC", "D--"]
    assert sum(pair_cost(a, b) for a, b, _ in slots) == 7
    assert sum(pair_cost(a, c) + pair_cost(b, c) for a, b, c in slots) == 13


@pytest.mark.parametrize("seed", range(30))
def test_the_last_system_joins_at_the_least_cost(systems_of, seed, monkeypatch):
    monkeypatch.setitem(building.COSTS, "text", alignment.Costs())
    rng = random.Random(seed)
    texts = {name: " ".join(rng.choices("xyz", k=rng.randint(0, 6))) for name in "abcd"}
    after = table(build_network(systems_of(**texts), order="abcd"))
    before = [slot[:3] for slot in after if slot[:3] != ["-"] * 3]
    words = texts["d"].split()

    @cache
    def least(i, j):
        ways = [0] if (i, j) == (len(before), len(words)) else []
        if i < len(before):
            ways.append(sum(pair_cost(old, "-") for old in before[i]) + least(i + 1, j))
        if j < len(words):
            ways.append(9 + least(i, j + 1))
        if i < len(before) and j < len(words):
            ways.append(sum(pair_cost(old, words[j]) for old in before[i]) + least(i + 1, j + 1))
        return min(ways)

    assert sum(pair_cost(old, slot[3]) for slot in after for old in slot[:3]) == least(0, 0)
    for place, name in enumerate("abcd"):
        assert [slot[place] for slot in after if slot[place] != "-"] == texts[name].split()


@pytest.mark.parametrize("seed", range(20))
def test_the_oracle_equals_trying_every_path(systems_of, seed):
    rng = random.Random(seed)
    texts = {name: " ".join(rng.choices("wxyz", k=rng.randint(1, 5))) for name in "abcr"}
    references, systems = systems_of(r=texts.pop("r"))["r"], systems_of(**texts)
    paths = product(*map(set, table(build_network(systems))))
    truth = references["u"].tokens
    fewest = min(count_errors(truth, [w for w in path if w != "-"]).errors for path in paths)
    assert score(references, oracle(references, systems)).total.errors == fewest


def test_the_order_of_the_systems_does_not_matter(simulate):
    _, systems = simulate(dict.fromkeys("abcd", 0.4), utterances=15, confidences=True)
    first, *others = (combine({n: systems[n] for n in names}) for names in permutations("abcd"))
    assert all(other == first for other in others)


def test_an_utterance_does_not_depend_on_its_company(simulate):
    _, systems = simulate(dict.fromkeys("abcd", 0.4), utterances=10)
    for id, together in combine(systems).items():
        assert combine({name: {id: it[id]} for name, it in systems.items()}) == {id: together}


@pytest.mark.parametrize("order", list(permutations("abc")))
def test_the_third_system_settles_a_doubt_between_the_first_two(systems_of, order):
    systems = systems_of(a="the cat sat on", b="the hat sat on", c="the cat on")
    assert combine(systems, Combiner(systems=order))["u"].text == "the cat sat on"


def test_similar_spellings_share_a_slot(systems_of):
    network = build_network(systems_of(a="recognise it", b="recognize"))
    assert table(network) == [["recognise", "recognize"], ["it", "-"]]


@pytest.mark.parametrize(("start", "expected"), [(0.0, ["no", "-"]), (5.0, ["-", "no"])])
def test_times_decide_between_repeats(start, expected):
    twice = Transcript("u", (Word("no", 0, 0.4), Word("no", 5, 5.4)))
    once = Transcript("u", (Word("no", start, start + 0.4),))
    untimed = Transcript.from_text("u", "no no")
    network = build_network({"a": {"u": twice}, "b": {"u": once}, "c": {"u": untimed}}, "time")
    assert [slot[1] for slot in table(network)] == expected


@pytest.mark.parametrize("vocabulary", [list("0123456789"), [f"w{n}" for n in range(500)]])
@pytest.mark.parametrize("lacking", "ab")
def test_the_band_matches_a_full_search_across_a_hole(simulate, monkeypatch, vocabulary, lacking):
    references, systems = simulate(dict.fromkeys("abc", 0.15), 1, 2500, vocabulary=vocabulary)
    words = systems[lacking]["u000"].words
    systems[lacking]["u000"] = Transcript("u000", words[:600] + words[1800:])
    combiner = Combiner(systems=("a", "b", "c"))
    banded = score(references, combine(systems, combiner)).total.errors
    monkeypatch.setattr(alignment, "FULL_SEARCH_CELLS", 10**9)
    assert banded <= 1.03 * score(references, combine(systems, combiner)).total.errors


@pytest.mark.parametrize("kind", ["fresh", "repeated", "one word", "unrelated"])
def test_the_band_grows_linearly(kind):
    def cells(times):
        rng = np.random.default_rng(0)
        slots = rng.integers(1, 2 if kind == "one word" else 900, 4000 * times)
        if kind == "repeated":
            slots = np.tile(slots[:4000], times)
        noise = rng.integers(1, 900, len(slots))
        words = np.where(
            rng.random(len(slots)) < (1 if kind == "unrelated" else 0.15), noise, slots
        )
        words = np.delete(words, np.arange(700) + len(words) // 2)
        low, high = find_band(slots[:, None], words)
        assert (low[0], high[-1]) == (0, len(slots))
        assert (low[1:] <= high[:-1]).all()
        return (high - low + 1).sum()

    assert cells(10) <= 15 * cells(1)


@pytest.mark.parametrize("seed", range(10))
def test_longest_rising_against_all_subsets(seed):
    values = np.random.default_rng(seed).integers(0, 6, 8)
    subsets = (values[np.array(keep)] for keep in product([False, True], repeat=8))
    found = longest_rising(values)
    assert (np.diff(found) > 0).all() and (np.diff(values[found]) > 0).all()
    assert len(found) == max(len(it) for it in subsets if (np.diff(it) > 0).all())


def test_a_missing_utterance_votes_for_nothing(simulate, caplog):
    _, systems = simulate(dict.fromkeys("abc", 0), utterances=5)
    del systems["a"]["u001"], systems["b"]["u001"]
    assert combine(systems)["u001"].words == ()
    assert ["a lacks 1 of 5, b lacks 1 of 5" in text for text in caplog.messages] == [True]


def test_workers_who_were_not_asked_abstain(caplog):
    jobs = {"a": "12", "b": "23", "c": "34", "d": "4", "e": "4"}
    systems = {
        name: {id: Transcript.from_text(id, f"clip {id}") for id in ids}
        for name, ids in jobs.items()
    }
    assert [it.text for it in combine(systems).values()] == [f"clip {n}" for n in "1234"]
    assert build_network(systems).tokens.shape == (8, 3)
    assert not caplog.messages


def test_nothing_at_all(systems_of):
    assert combine({"a": {}, "b": {}}) == {}
    assert combine(systems_of(a="", b=""))["u"].words == ()
    with pytest.raises(InputError, match="no systems"):
        combine({})


def test_too_large_a_network_is_refused(systems_of, monkeypatch):
    monkeypatch.setattr(building, "MAX_VOTES", 5)
    with pytest.raises(InputError, match="several parts"):
        combine(systems_of(a="x y z", b="x y z"))


def test_starting_numba_without_blas_leaves_blas_usable():
    program = """
import sys, numba, numpy
from asr_fusion.fusion.words.network.kernels import load_without_blas
load_without_blas()
print(numba.njit(lambda x: x @ x)(numpy.ones(3)), sys.modules["scipy.linalg.cython_blas"].__name__)
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed.split() == ["3.0", "scipy.linalg.cython_blas"]
