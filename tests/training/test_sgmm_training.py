import pytest
import torch

from asr_fusion.hmm.topology import SILENCE, Topology
from asr_fusion.language.lexicon import Lexicon
from asr_fusion.models.hmm_set import HmmSet
from asr_fusion.models.sgmm import Sgmm, Ubm, UbmStats
from asr_fusion.training.gmm import TrainingBatch
from asr_fusion.training.sgmm import SgmmBatch, SgmmSchedule, SgmmTraining

FRAMES = 120


def after_one_epoch(speech_only):
    """Two speakers with the very same speech, and different silence."""
    torch.manual_seed(0)
    lexicon = Lexicon.from_words(["a"])
    hmms = HmmSet(Topology.monophone(lexicon, 2, 1), lexicon)
    pdfs = torch.arange(3).repeat_interleave(FRAMES // 3).expand(2, -1)
    features = (torch.randn(FRAMES, 2) + pdfs[0, :, None]).repeat(2, 1, 1)
    features[1, hmms.topology.pdf_unit[pdfs[1]] == SILENCE] -= 3
    ubm = Ubm.estimate(UbmStats.pooled(features.flatten(0, 1)))
    data = TrainingBatch(features, torch.tensor([FRAMES] * 2), [("a",)] * 2, pdfs)
    batch = SgmmBatch(data, torch.zeros(2, FRAMES, 1, dtype=torch.long), torch.arange(2))
    schedule = SgmmSchedule(2, 2, 3, speech_only=speech_only)
    training = SgmmTraining(Sgmm.from_ubm(ubm, 3, 3, 2, 1), hmms, 2, schedule, lambda _: batch)
    training.update(training.accumulate(0))
    return training


@pytest.mark.parametrize("speech_only", [True, False])
def test_silence_moves_a_speakers_vector_unless_it_is_left_out(speech_only):
    first, second = after_one_epoch(speech_only).speaker_vectors
    assert first.any()
    assert torch.allclose(first, second) == speech_only


def test_the_states_and_the_speaker_projections_still_learn_from_silence():
    without, with_silence = after_one_epoch(True), after_one_epoch(False)
    torch.testing.assert_close(without.sgmm.vectors, with_silence.sgmm.vectors)
    without.epoch = 1
    assert without.accumulate(0).sgmm.speakers.counts.flatten().tolist() == [FRAMES, FRAMES]
