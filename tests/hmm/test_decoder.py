import itertools
import math
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import torch

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import Lexicon, NgramModel
from asr_fusion.hmm import Decoder, DecodeWeights, GraphCompiler, Topology, viterbi
from asr_fusion.hmm.decoding import grammar, network, parts, search
from asr_fusion.transcripts.lattices import best_path, best_sentences

WEIGHTS = DecodeWeights(1.5, -0.7)


def random_model(rng, order):
    """Unnormalised, with missing prefixes, and with n-grams that are worse than backing off."""
    ngrams = {}
    for size in range(1, order + 1):
        for ngram in itertools.product(["<s>", *"abcde", "</s>"], repeat=size):
            if size == 1 or rng.random() < 0.6 / size:
                ngrams[ngram] = (rng.uniform(-4, 0), rng.uniform(-1, 0.5))
    return NgramModel(order, ngrams)


def language_score(model, words):
    sentence = ["<s>", *words, "</s>"]
    log_prob = sum(model.log_prob(sentence[i], sentence[:i]) for i in range(1, len(sentence)))
    return WEIGHTS.lm_weight * log_prob - WEIGHTS.insertion_penalty * len(words)


def spoken(topology, lexicon, words, frames=3):
    """Clean scores `[1, T, P]` of the first variants, with a pause after each word."""
    pdfs = []
    for word in words:
        for unit in [*topology.spell(lexicon, word)[0], 0]:
            pdfs += topology.unit_pdfs(0, unit, 0)
    return 20 * (torch.eye(topology.num_pdfs)[pdfs].repeat_interleave(frames, 0)[None] - 1)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("triphones", [False, True])
def test_equals_listing_all_sentences(lexicon, random_topology, all_alignments, order, triphones):
    rng = np.random.default_rng(order)
    topology, model = random_topology(rng, triphones), random_model(rng, order)
    scores = rng.normal(0, 3, (3, topology.num_pdfs)).astype(np.float32)
    expected = {}
    for words in (s for size in range(4) for s in itertools.product("abcd", repeat=size)):
        if alignments := [*all_alignments(topology, words, scores.astype(float), 0.3)]:
            expected[words] = max(alignments) + language_score(model, words)
    decoder = Decoder(topology, lexicon, model, math.inf, silence_probability=0.3)
    (found,) = decoder.nbest(torch.tensor(scores)[None], [3], WEIGHTS, 1000)
    assert found[0].score == pytest.approx(max(expected.values()))
    best = decoder.best_scores(torch.tensor(scores)[None], [3], WEIGHTS)
    assert best.item() == pytest.approx(max(expected.values()))
    assert [entry.score for entry in found] == sorted((e.score for e in found), reverse=True)
    assert len({entry.words for entry in found}) == len(found)
    assert {entry.words: entry.score for entry in found} == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(24))
def test_best_path_equals_its_forced_alignment_and_beats_others(lexicon, random_topology, seed):
    rng = np.random.default_rng(seed)
    topology = random_topology(rng, triphones=[False, True, "classes"][seed // 8], states=2)
    model = random_model(rng, 1 + seed % 3)
    scores = torch.tensor(rng.normal(0, 3, (1, 40, topology.num_pdfs))).float()
    decoder, compiler = Decoder(topology, lexicon, model, 20), GraphCompiler(topology, lexicon)

    def aligned(words):
        graph = compiler.training_graph(words)
        path = viterbi(scores.double(), [40], graph)
        variants = math.prod(len(lexicon.pronunciations[word]) for word in words)
        total = path.score.item() + math.log(variants) + language_score(model, words)
        return total, graph.word_segments(path.states[0])

    ((best, *others),) = decoder.nbest(scores, [40], WEIGHTS, 8)
    total, segments = aligned(best.words)
    assert best.score == pytest.approx(total)
    assert all(other.score - 1e-6 <= aligned(other.words)[0] <= total + 1e-6 for other in others)
    assert decoder.best_words(scores, [40], WEIGHTS) == [best.words]
    (words,) = decoder.decode(scores, [40], WEIGHTS)
    assert [(w.text, w.start, w.end) for w in words] == [(w.text, w.start, w.end) for w in segments]
    assert all(0 < word.confidence <= 1 for word in words)


@pytest.mark.parametrize("triphones", [False, True])
def test_confidence_is_the_posterior_also_when_the_rival_ends_in_another_unit(triphones):
    lexicon = Lexicon({"f": (("f",),), "s": (("s",),), "to": (("t", "o"),)})
    topology = Topology.monophone(lexicon, 1, 1)
    if triphones:
        table = torch.arange(5)[:, None].repeat(5, 1, 5)
        table[3, 4] = 5
        topology = topology.with_context(table)
    scores = torch.full((1, 3, topology.num_pdfs), -1000.0)
    scores[0, 0, 1], scores[0, 0, 3], scores[0, 1, 4:], scores[0, 2, 2] = 10 * math.log(3), 0, 0, 0
    decoder = Decoder(topology, lexicon, NgramModel.word_loop(lexicon.pronunciations))
    (words,) = decoder.decode(scores, [3], DecodeWeights(10))
    assert [word.text for word in words] == ["f", "to"]
    assert [word.confidence for word in words] == pytest.approx([0.75, 1])


@pytest.mark.parametrize("order", [1, 2, 3])
def test_rescoring_equals_a_new_search(lexicon, random_topology, order):
    rng = np.random.default_rng(order)
    topology = random_topology(rng, triphones=True)
    decoder = Decoder(topology, lexicon, random_model(rng, order), math.inf)
    batch = torch.tensor(rng.normal(0, 3, (6, 6, topology.num_pdfs))), [0, 2, 3, 4, 5, 6]
    rescore, found = decoder.rescorer(*batch), set()
    for weights in itertools.starmap(DecodeWeights, [(2, 0), (1, 0), (4, 1), (2, -3), (30, 0)]):
        assert rescore(weights) == decoder.best_words(*batch, weights)
        found.add(tuple(rescore(weights)))
    assert len(found) > 2


@pytest.mark.parametrize("seed", range(6))
def test_a_lattice_scores_its_sentences_as_the_models_do(lexicon, random_topology, seed):
    rng = np.random.default_rng(seed)
    topology, model = random_topology(rng, triphones=True), random_model(rng, 1 + seed % 3)
    scores = torch.tensor(rng.normal(0, 3, (2, 6, topology.num_pdfs)))
    decoder = Decoder(topology, lexicon, model)
    (words, lattice), (none, empty) = decoder.decode_with_lattices(scores, [6, 0], WEIGHTS)
    assert (none, len(empty)) == ((), 0)
    assert [words, none] == decoder.decode(scores, [6, 0], WEIGHTS)
    path = best_path(lattice)
    assert lattice.words_along(path) == tuple(replace(word, confidence=None) for word in words)
    language = language_score(model, [word.text for word in words])
    exact = {it.words: it.score for it in decoder.nbest(scores, [6, 0], WEIGHTS, 10_000)[0]}
    assert lattice.acoustic[path].sum() + language == pytest.approx(max(exact.values()))
    found = {it.tokens: it.score for it in best_sentences(lattice, 30)}
    assert all(score <= exact[sentence] + 1e-6 for sentence, score in found.items())
    assert len(found.keys() & set(list(exact)[:5])) >= 3


def test_look_ahead_keeps_a_word_that_only_its_history_makes_likely():
    lexicon = Lexicon.from_letters(["ab", "cd", "efgh", "efgi", "ek"])
    ngrams = {
        (word,): (-60.0 if word.startswith("efg") else -1.0, 0.0)
        for word in ["ab", "cd", "efgh", "efgi", "ek", "</s>"]
    }
    model = NgramModel(3, ngrams | {("ab", "cd"): (-1.0, 0.0), ("ab", "cd", "efgi"): (-1.0, 0.0)})
    topology, words = Topology.monophone(lexicon, 2, 2), ("ab", "cd", "efgi")
    scores = spoken(topology, lexicon, words)
    decoder = Decoder(topology, lexicon, model, beam=2)
    assert decoder.best_words(scores, [scores.shape[1]], DecodeWeights(10)) == [words]


def test_systems_on_one_tree_share_a_network(lexicon, random_topology, monkeypatch):
    rng = np.random.default_rng(0)
    tree, other_tree = random_topology(rng, True), random_topology(rng, True)
    retrained, model = tree.with_self_loop(tree.self_loop / 2), random_model(rng, 2)
    scores = torch.tensor(rng.normal(0, 3, (1, 20, tree.num_pdfs)))
    alone = Decoder(retrained, lexicon, model).best_scores(scores, [20], WEIGHTS)
    built = []
    monkeypatch.setattr(
        parts, "build_network", lambda *it: built.append(it) or network.build_network(*it)
    )
    decoders = [Decoder(it, lexicon, model) for it in (tree, retrained, other_tree)]
    assert [topology for topology, *_ in built] == [tree, other_tree]
    first, second = (it.best_scores(scores, [20], WEIGHTS) for it in decoders[:2])
    assert first != second == alone


@pytest.fixture
def digits():
    lexicon = Lexicon.from_letters(["one", "two", "six", "seven"])
    return Topology.monophone(lexicon, 2, 2), lexicon, NgramModel.word_loop(lexicon.pronunciations)


def test_beam_widens_when_the_recording_stops_inside_a_word(digits):
    scores = spoken(*digits[:2], ["two", "seven"])[:, :-12]
    narrow, exact = (Decoder(*digits, beam) for beam in (1, math.inf))
    arguments = scores, [scores.shape[1]], WEIGHTS
    assert narrow.best_words(*arguments) == exact.best_words(*arguments) == [("two", "seven")]


def test_silence_repeats_in_a_long_pause(digits):
    word = spoken(*digits[:2], ["six"])
    scores = torch.cat([word, *[word[:, -6:]] * 10], 1)
    ((best,),) = Decoder(*digits).nbest(scores, [84], DecodeWeights(0), 1)
    assert best.words == ("six",)
    assert best.score == pytest.approx(28 * math.log(0.75**2 * 0.25) + 12 * math.log(0.5))


def test_short_empty_and_padded_utterances(digits):
    scores = spoken(*digits[:2], ["six"]).repeat(4, 1, 1)
    lengths = [0, 1, 18, 24]
    for row, length in zip(scores, lengths, strict=True):
        row[length:] = math.nan
    decoder = Decoder(*digits)
    assert decoder.best_words(scores, lengths, WEIGHTS) == [(), (), ("six",), ("six",)]
    assert [len(words) for words in decoder.decode(scores, lengths, WEIGHTS)] == [0, 0, 1, 1]
    assert [len(found) for found in decoder.nbest(scores, lengths, WEIGHTS, 1)] == [0, 0, 1, 1]
    with pytest.raises(InputError, match="NaN"):
        decoder.decode(scores, [24] * 4, WEIGHTS)


def test_an_hour_takes_little_memory(digits):
    words = np.random.default_rng(0).choice(["one", "two", "six"], 7500).tolist()
    scores, decoder = spoken(*digits[:2], words, frames=6), Decoder(*digits)
    decoder.decode(scores, [100], WEIGHTS)
    tracemalloc.start()
    (found,) = decoder.decode(scores, [360_000], DecodeWeights())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [word.text for word in found] == words
    assert found[-1].end == pytest.approx(3600 - 0.12)
    assert peak < 20e6


def test_many_tokens_and_limits_on_them(monkeypatch):
    rng = np.random.default_rng(0)
    words = sorted({"".join(rng.choice([*"abcdefgh"], 5)) for _ in range(1000)})
    lexicon = Lexicon.from_letters(words)
    given = Topology.monophone(lexicon, 2, 2), lexicon, NgramModel.word_loop(words)
    scores = spoken(*given[:2], words[:3])
    arguments = scores, [scores.shape[1]], DecodeWeights(2)
    for max_active in (20, 100_000):
        decoder = Decoder(*given, math.inf, max_active=max_active)
        assert decoder.best_words(*arguments) == [tuple(words[:3])]
    monkeypatch.setattr(search, "MAX_EDGES", 10)
    assert [word.text for word in Decoder(*given, 30).decode(*arguments)[0]] == words[:3]
    tied = Decoder(*given, max_active=5000).nbest(0 * scores, [60], DecodeWeights(0), 3)
    assert len(tied[0]) >= 1


@pytest.mark.parametrize(
    ("module", "limit"), [(grammar, "MAX_WORDS"), (grammar, "MAX_NGRAMS"), (network, "MAX_STATES")]
)
def test_refuses_past_its_limits(digits, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 3)
    with pytest.raises(InputError, match="limit of 3"):
        Decoder(*digits)


def test_mismatched_parts_are_refused(digits):
    with pytest.raises(InputError, match="share no word"):
        Decoder(*digits[:2], NgramModel.word_loop(["ONE"]))
    with pytest.raises(InputError, match="3 pdfs"):
        Decoder(*digits).best_words(torch.zeros(1, 5, 3), [5], WEIGHTS)
    with pytest.raises(InputError, match="at least 0"):
        DecodeWeights(-1)


def test_an4_lexicon_and_language_model(real_data, caplog):
    lexicon = Lexicon.read(real_data / "an4/etc/an4.dic")
    topology = Topology.monophone(lexicon)
    decoder = Decoder(topology, lexicon, NgramModel.read_arpa(real_data / "an4/etc/an4.lm"))
    words = ("RUBOUT", "G", "M", "THIRTY", "NINE")
    scores = spoken(topology, lexicon, words)
    assert decoder.best_words(scores, [scores.shape[1]], DecodeWeights()) == [words]
    assert not caplog.records
