import numpy as np
import pytest
from rapidfuzz.distance import Levenshtein

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts import Word
from asr_fusion.transcripts.lattices import (
    arc_posteriors,
    best_path,
    best_sentences,
    build_lattice,
    density,
    lattice_of_sentences,
    load_lattices,
    oracle_errors,
    pruned,
    save_lattices,
)
from asr_fusion.transcripts.lattices.paths import without_realignments
from tests.small_lattices import all_paths, path_posteriors, random_lattice, tokens_of

LATTICES = range(25)


def best_scores(lattice):
    best = {}
    for path in all_paths(lattice):
        tokens = tokens_of(lattice, path)
        best[tokens] = max(best.get(tokens, -np.inf), lattice.scores[path].sum())
    return dict(sorted(best.items(), key=lambda item: -item[1]))


def test_nodes_are_put_in_order_and_keep_their_times():
    for lattice in map(random_lattice, LATTICES):
        assert (lattice.sources < lattice.targets).all()
        assert (np.diff(lattice.targets) >= 0).all()
        assert lattice.times.tolist() == [0, 0.5, 1, 1.5, 2, 2.5, 3]


def test_best_sentences_are_those_of_brute_force():
    for lattice in map(random_lattice, LATTICES):
        expected, found = best_scores(lattice), best_sentences(lattice, 10_000)
        assert [sentence.tokens for sentence in found] == list(expected)
        assert [sentence.score for sentence in found] == pytest.approx(list(expected.values()))
        assert best_path(lattice).tolist() == found[0].arcs.tolist()


def test_posteriors_are_those_of_brute_force():
    for lattice in map(random_lattice, LATTICES):
        expected = np.zeros(len(lattice))
        for path, posterior in zip(all_paths(lattice), path_posteriors(lattice), strict=True):
            expected[path] += posterior
        assert arc_posteriors(lattice) == pytest.approx(expected)


def test_a_loser_with_many_alignments_counts_only_its_best():
    # "a o" ends its first word at node 1, and "a oh" at nodes 1, 2 and 3.
    sources, targets = [0, 0, 0, 1, 1, 2, 3], [1, 2, 3, 4, 4, 4, 4]
    words, scores = [0, 0, 0, 1, 2, 2, 2], [0, 0, 0, 0, -0.1, -0.2, -0.3]
    whole = build_lattice(["a", "o", "oh"], range(5), sources, targets, words, scores, [0] * 7)
    lattice = without_realignments(whole)
    assert [tokens_of(lattice, path) for path in all_paths(lattice)] == [("a", "o"), ("a", "oh")]
    assert best_scores(lattice) == best_scores(whole)


def test_dropping_realignments_keeps_the_best_sentence_and_adds_none():
    shrunk = 0
    for whole in map(random_lattice, LATTICES):
        lattice = without_realignments(whole)
        shrunk += len(lattice) < len(whole)
        before, after = best_scores(whole), best_scores(lattice)
        assert list(after)[:1] == list(before)[:1]
        assert all(score <= before[tokens] + 1e-9 for tokens, score in after.items())
    assert shrunk


def test_pruning_keeps_just_the_arcs_of_paths_within_the_beam():
    for lattice in map(random_lattice, LATTICES):
        posteriors = path_posteriors(lattice)
        near = np.log(posteriors.max() / posteriors) <= 2
        arcs = {arc for at in np.flatnonzero(near) for arc in all_paths(lattice)[at]}
        assert sorted(pruned(lattice, 2).acoustic) == sorted(lattice.acoustic[list(arcs)])
        assert len(pruned(lattice, 99, max_arcs=8)) <= 8
        assert len(pruned(lattice, 99, max_arcs=0)) == len(best_path(lattice))


def test_oracle_errors_are_those_of_the_nearest_path():
    for lattice in map(random_lattice, LATTICES):
        for reference in ("", "b", "abxd", "ddcabacab"):
            nearest = min(Levenshtein.distance(it, tuple(reference)) for it in best_scores(lattice))
            assert oracle_errors(lattice, list(reference)) == nearest


def test_sentences_come_back_with_their_times():
    timed = (Word("a", 0.5, 1.0), Word("b", 1.0, 1.5), Word("c", 2.0, 2.5))
    sentences = [timed, (timed[0], Word("d")), ()]
    lattice = lattice_of_sentences(sentences, [-1, -2, -3])
    assert [lattice.words_along(it.arcs) for it in best_sentences(lattice, 5)] == sentences
    assert density([lattice], 2) == 2


def test_a_lattice_of_one_node_holds_the_empty_sentence():
    lattice = build_lattice((), [0.0], [], [], [], [], [])
    assert [it.tokens for it in best_sentences(lattice, 3)] == [()]
    assert len(best_path(pruned(lattice, 1))) == 0
    assert oracle_errors(lattice, ["a", "b"]) == 2


@pytest.mark.parametrize(
    ("sources", "targets", "score", "message"),
    [
        ([0, 1, 1], [1, 1, 2], 0, "cycle"),
        ([0, 0, 0], [1, 1, 1], 0, "cut off"),
        ([0, 1, 1], [1, 2, 2], np.nan, "not a number"),
    ],
)
def test_broken_lattices_are_refused(sources, targets, score, message):
    with pytest.raises(InputError, match=message):
        build_lattice("a", [0, 1, 2], sources, targets, [0, 0, 0], [0, 0, score], [0, 0, 0])


def test_stored_lattices_come_back(tmp_path):
    lattices = {f"u{seed}": random_lattice(seed) for seed in range(3)}
    save_lattices(tmp_path / "lattices.npz", lattices)
    loaded = load_lattices(tmp_path / "lattices.npz")
    assert [best_scores(it) for it in loaded.values()] == list(map(best_scores, lattices.values()))
    assert list(loaded) == list(lattices)
