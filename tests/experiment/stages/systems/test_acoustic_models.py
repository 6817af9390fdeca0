import logging
from dataclasses import replace

import pytest
import torch

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import AudioArray, load_corpus
from asr_fusion.experiment.engine.cache import StageCache
from asr_fusion.experiment.engine.context import Context
from asr_fusion.experiment.recipes.recipe import Recipe
from asr_fusion.experiment.stages.kinds.stream import Stream
from asr_fusion.experiment.stages.kinds.system import System
from asr_fusion.hmm import Decoder, viterbi
from asr_fusion.hmm.topology import SILENCE
from asr_fusion.transcripts.lattices import best_sentences

FIXED = {"decoder": {"lm_weight": 8, "insertion_penalty": 0}}
GMM = {"stream": "mfcc", "components": 1, **FIXED}
TREES = {"model": "triphone", "epochs": 2, "leaves": 90, "min_frames": 15, **GMM}
SGMM = {"model": "sgmm", "stream": "mfcc", "start_from": "words", "gaussians": 4, **FIXED}
BEAM = {"alignment_beam": 200}
SECTIONS = {
    "streams": {
        "mfcc": {"type": "mfcc", "cepstra": 8, "deltas": 1},
        "adapted": {"type": "fmllr", "first_pass": "words", "min_frames": 60, "epochs": 1},
        "briefly": {"type": "fmllr", "first_pass": "words", "min_frames": 60, "max_seconds": 0.1},
    },
    "systems": {
        "monophone": {"model": "gmm", "units": "letters", "epochs": 5, **GMM},
        "triphone": {**TREES, "start_from": "monophone"},
        "words": {**TREES, "start_from": "triphone", "word_units": 4},
        "regrown": {**TREES, "start_from": "words"},
        "marked_twice": {**TREES, "start_from": "words", "word_units": 4},
        "placed": {**TREES, "start_from": "triphone", "word_positions": True, **BEAM},
        "few": {**TREES, "start_from": "monophone", "shortest": 7},
        "sgmm_beam": {**SGMM, "speaker_dim": 3, "epochs": 4, "aligned_epochs": 3, **BEAM},
        "sgmm": {**SGMM, "speaker_dim": 3, "epochs": 4, "aligned_epochs": 3},
    },
}


@pytest.fixture(scope="module")
def recipe(tmp_path_factory):
    corpus = load_corpus(
        name="demo", train_voices=6, dev_voices=1, test_voices=2, utterances_per_voice=5, snr=30
    )
    recipe = Recipe(SECTIONS)
    cache = StageCache(tmp_path_factory.mktemp("stages"))
    recipe.context = Context(cache, corpus.sample_rate, corpus.language_model, corpus=corpus)
    return recipe


def altered(data, **changes):
    return data.with_utterances("test", [replace(u, **changes) for u in data.utterances])


def aligned_score(scores, alignments):
    pdfs = alignments[0].values
    return scores.gather(2, pdfs.clamp_min(0)[..., None])[pdfs >= 0].mean()


def training_score(system):
    return aligned_score(system.scores(system.train)[0].values, system.alignments(system.train))


@pytest.mark.parametrize("name", ["triphone", "words", "regrown", "placed"])
def test_trees_relabel_an_alignment_without_moving_it(recipe, name):
    system = recipe.find(name, System)
    hmms, relabelled = system.starting_point(system.stream.features(system.train))
    new, old = relabelled[0].values, system.start_from.alignments(system.train)[0].values
    assert torch.equal(new >= 0, old >= 0)
    mine, theirs = hmms.topology, system.start_from.hmms.topology
    assert torch.equal(mine.pdf_position[new[new >= 0]], theirs.pdf_position[old[old >= 0]])
    for utterance, pdfs in zip(relabelled[0].utterances, new, strict=True):
        on_its_paths = hmms.compiler.training_graph(utterance.words).pdfs
        assert torch.isin(pdfs[pdfs >= 0], on_its_paths).all()
    assert mine.num_pdfs == 90
    assert training_score(system) > training_score(recipe.find("monophone", System))


def test_word_units_are_inherited_and_cannot_be_made_twice(recipe):
    lexicon = recipe.find("regrown", System).hmms.lexicon
    assert len({unit.split("/")[1] for unit in lexicon.units if "/" in unit}) == 4
    with pytest.raises(InputError, match="inherits the word units of system words"):
        _ = recipe.find("marked_twice", System).folder


def test_units_differ_by_their_place_in_the_word(recipe):
    assert recipe.find("placed", System).hmms.lexicon.pronunciations["one"] == (
        ("o/<", "n", "e/>"),
    )


def test_shortest_trains_on_the_shortest_utterances(recipe):
    durations = sorted(u.audio.duration for u in recipe.context.dataset("train").utterances)
    system = recipe.find("few", System)
    assert sorted(u.audio.duration for u in system.train.utterances) == durations[:7]
    assert system.gmm.means.isfinite().all()


@pytest.mark.parametrize("name", ["placed", "sgmm_beam"])
def test_alignment_with_a_beam_finds_the_best_path(recipe, name):
    system = recipe.find(name, System)
    scores = system.scores(system.train)[0]
    graphs = [system.hmms.compiler.training_graph(u.words) for u in scores.utterances]
    exact = viterbi(scores.values, scores.lengths, graphs).pdfs
    assert (system.alignments(system.train)[0].values == exact).float().mean() > 0.999


def test_max_seconds_adapts_to_the_first_utterances_alone(recipe):
    stream, test = recipe.find("briefly", Stream), recipe.context.dataset("test")
    first = test.utterances[0]

    def features_of_first(data):
        (batch,) = stream.features(data)
        row = batch.utterances.index(first)
        return batch.values[row, : batch.lengths[row]]

    alone = test.only("first", {first.id})
    torch.testing.assert_close(features_of_first(test), features_of_first(alone), atol=0.01, rtol=0)
    assert not torch.allclose(
        features_of_first(alone), stream.first_pass.stream.features(alone)[0].frames
    )


def test_adaptation_never_reads_the_test_references(recipe):
    stream, sgmm = recipe.find("adapted", Stream), recipe.find("sgmm", System)
    test = recipe.context.dataset("test")
    wrong = altered(test, words=test.utterances[0].words)
    assert torch.equal(stream.features(test)[0].values, stream.features(wrong)[0].values)
    assert torch.equal(sgmm.speaker_vectors(test), sgmm.speaker_vectors(wrong))


def test_adaptation_brings_new_speakers_nearer_to_the_model(recipe):
    stream, sgmm = recipe.find("adapted", Stream), recipe.find("sgmm", System)
    test = recipe.context.dataset("test")
    alignments, plain = stream.first_pass.alignments(test), sgmm.stream.features(test)[0]
    silent = stream.first_pass.hmms.topology.pdf_unit == SILENCE
    speech = alignments.map(lambda batch: batch.values.masked_fill(silent[batch.values], -1))
    before, after = (stream.gmm.score(x.values) for x in (plain, stream.features(test)[0]))
    assert aligned_score(after, speech) > aligned_score(before, speech) + 1
    before, after = sgmm.sgmm.score(plain.values, plain.lengths), sgmm.scores(test)[0].values
    assert aligned_score(after, alignments) > aligned_score(before, alignments) + 0.2


@pytest.mark.parametrize(("speaker", "reason"), [(None, "no speaker id"), ("x", "under 60 frames")])
def test_fmllr_falls_back_to_no_transform_and_says_so(recipe, caplog, speaker, reason):
    stream, test = recipe.find("adapted", Stream), recipe.context.dataset("test")
    audio = test.utterances[0].audio.load(test.sample_rate)[: test.sample_rate // 2]
    short = replace(test.utterances[0], audio=AudioArray(audio, test.sample_rate), speaker=speaker)
    data = test.with_utterances("test", [short])
    with caplog.at_level(logging.WARNING):
        adapted = stream.features(data)[0].values
    assert torch.equal(adapted, stream.first_pass.stream.features(data)[0].values)
    assert "1 of 1 utterances in test are not adapted" in caplog.text
    assert reason in caplog.text
    assert not recipe.find("sgmm", System).speaker_vectors(data).any()


@pytest.mark.parametrize("name", ["triphone", "sgmm"])
def test_one_search_on_demand_gives_the_transcripts_and_the_lattices(recipe, name, monkeypatch):
    system, data = recipe.find(name, System), recipe.context.dataset("test")
    transcripts = system.transcripts(data)
    (batch,) = system.scores(data)
    dense = system.search.best_words(batch.values, batch.lengths, system.weights)
    monkeypatch.delattr(Decoder, "_search")
    lattices = system.lattices(data)
    for utterance, words in zip(batch.utterances, dense, strict=True):
        lattice = lattices[utterance.id]
        assert (
            best_sentences(lattice, 1)[0].tokens == words == tuple(transcripts[utterance.id].tokens)
        )
        assert lattice.scales.lm_weight == 8
