from dataclasses import replace
from itertools import pairwise

import pytest
import torch
from torch.nn.utils.rnn import pad_sequence

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import Lexicon
from asr_fusion.hmm import Topology
from asr_fusion.models.gmm.model import DiagonalGmm
from asr_fusion.models.hmm_set import HmmSet
from asr_fusion.training.gmm import GmmSchedule, GmmTraining, TrainingBatch

LEXICON = Lexicon.from_words(["a", "b", "c"])
HMMS = HmmSet(Topology.monophone(LEXICON, states_per_unit=1, silence_states=1), LEXICON)
MEANS = torch.tensor([[0.0, 0.0], [5.0, 0.0], [0.0, 5.0], [-5.0, -5.0]])
STAY = 0.8


def planted_batches(count=4, padding=0.0):
    torch.manual_seed(0)
    batches = []
    for _ in range(count):
        orders = [torch.randperm(3)[:2] + 1 for _ in range(40)]
        features = []
        for order in orders:
            pdfs = torch.cat([torch.zeros(1).long(), order, torch.zeros(1).long()])
            pdfs = pdfs.repeat_interleave(torch.empty(4).geometric_(1 - STAY).long())
            features.append(MEANS[pdfs] + torch.randn(len(pdfs), 2))
        padded = pad_sequence(features, batch_first=True, padding_value=padding)
        words = [tuple("_abc"[pdf] for pdf in order) for order in orders]
        batches.append(TrainingBatch(padded, torch.tensor([len(f) for f in features]), words))
    return batches


def train(batches, schedule, load=None, checkpoints=None):
    flat = DiagonalGmm.flat(4, torch.zeros(2), torch.full((2,), 10.0))
    training = GmmTraining(flat, HMMS, schedule, load or batches.__getitem__)
    training.fit(len(batches), schedule.epochs, checkpoints=checkpoints)
    return training


@pytest.mark.parametrize("method", ["baum_welch", "viterbi"])
def test_likelihood_never_falls_and_planted_parameters_come_back(method):
    training = train(planted_batches(), GmmSchedule(10, 1, method))
    assert all(b >= a - 1e-5 for a, b in pairwise(training.log_likelihoods[1:]))
    torch.testing.assert_close(training.gmm.means[:, 0], MEANS, atol=0.2, rtol=0)
    torch.testing.assert_close(training.gmm.variances, torch.ones(4, 1, 2), atol=0.2, rtol=0)
    torch.testing.assert_close(
        training.hmms.topology.self_loop, torch.full((4,), STAY), atol=0.04, rtol=0
    )


def test_padding_and_batching_change_nothing():
    schedule = GmmSchedule(4, 2)
    (batch,) = planted_batches(1, padding=torch.nan)
    batch.lengths[0] = 1
    batch = replace(batch, transcripts=[("a",), *batch.transcripts[1:]])
    alone = [
        TrainingBatch(features[None, :length], length[None], [words])
        for features, length, words in zip(
            batch.features, batch.lengths, batch.transcripts, strict=True
        )
    ]
    together, apart = train([batch], schedule), train(alone, schedule)
    assert together.gmm.num_components == 2
    torch.testing.assert_close(together.gmm.means, apart.gmm.means, atol=1e-3, rtol=0)


@pytest.mark.parametrize("damaged", [False, True])
def test_a_stopped_training_goes_on_to_the_same_model(tmp_path, damaged):
    batches, schedule, loads = planted_batches(2), GmmSchedule(6, 3), []

    def load(index):
        loads.append(index)
        if len(loads) == 8:
            raise MemoryError
        return batches[index]

    with pytest.raises(MemoryError):
        train(batches, schedule, load, tmp_path)
    if damaged:
        (tmp_path / "epoch-3" / "log_likelihoods.json").write_text("[1,")
    resumed = train(batches, schedule, load, tmp_path)
    assert len(loads) == 8 + 2 * (6 if damaged else 3)
    assert resumed.gmm.means.equal(train(batches, schedule).gmm.means)


def test_kept_alignments_come_back_after_a_stop(tmp_path):
    batches, loads = planted_batches(2), []
    schedule = GmmSchedule(7, 2, "viterbi", realign_every=3, beam=50)

    def load(index):
        loads.append(index)
        if len(loads) == 6:
            raise MemoryError
        return batches[index]

    with pytest.raises(MemoryError):
        train(batches, schedule, load, tmp_path)
    resumed, whole = train(batches, schedule, load, tmp_path), train(batches, schedule)
    assert resumed.gmm.means.equal(whole.gmm.means)
    assert len(whole.log_likelihoods) == 3


def test_a_beam_changes_nothing_and_each_graph_is_compiled_once(monkeypatch):
    batches, compiled = planted_batches(2), []
    exact = train(batches, GmmSchedule(4, 1, "viterbi"))
    compile_graph = HMMS.compiler.training_graph
    monkeypatch.setattr(
        HMMS.compiler, "training_graph", lambda w: compiled.append(w) or compile_graph(w)
    )
    pruned = train(batches, GmmSchedule(4, 1, "viterbi", beam=100))
    torch.testing.assert_close(pruned.gmm.means, exact.gmm.means)
    assert len(compiled) == len(set(compiled)) == 6


def test_training_with_no_usable_utterance_says_so():
    batch = TrainingBatch(torch.zeros(1, 1, 2), torch.tensor([1]), [("a", "b")])
    with pytest.raises(InputError, match="enough frames"):
        train([batch], GmmSchedule(1, 1))
