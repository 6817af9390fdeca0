import numpy as np
import pytest
import torch

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import NgramModel
from asr_fusion.hmm import Decoder, DecodeWeights
from asr_fusion.hmm.decoding.scores import MixtureScores, SubspaceScores
from asr_fusion.models.gmm.model import DiagonalGmm
from asr_fusion.models.sgmm.model import Sgmm
from asr_fusion.models.sgmm.ubm import Ubm

LENGTHS, DIM, WEIGHTS = torch.tensor([0, 1, 8, 9, 30]), 5, DecodeWeights(1)


@pytest.fixture
def decoder(lexicon, random_topology):
    torch.manual_seed(0)
    topology = random_topology(np.random.default_rng(0), triphones=True)
    return Decoder(topology, lexicon, NgramModel.word_loop(lexicon.pronunciations), beam=2)


def assert_same_search(decoder, on_demand, dense):
    scores = (decoder.best_scores(it, LENGTHS, WEIGHTS) for it in (on_demand, dense))
    torch.testing.assert_close(*scores, rtol=1e-5, atol=1e-4)
    words = decoder.best_words(on_demand, LENGTHS, WEIGHTS)
    assert words == decoder.best_words(dense, LENGTHS, WEIGHTS)
    assert words[-1]


def random_gmm(pdfs, components):
    weights = torch.rand(pdfs, components) * (torch.rand(pdfs, components) < 0.7)
    weights[:, -1] += 0.1
    means = torch.randn(pdfs, components, DIM)
    return DiagonalGmm(weights / weights.sum(1, keepdim=True), means, 0.2 + torch.rand_like(means))


@pytest.mark.parametrize("components", [1, 4, 11])
def test_a_gmm_on_demand_equals_its_dense_scores(decoder, components):
    gmm, features = random_gmm(decoder.topology.num_pdfs, components), 2 * torch.randn(5, 30, DIM)
    assert_same_search(decoder, MixtureScores(features, *gmm.rows), gmm.score(features))


@pytest.mark.parametrize("selected", [1, 8, 11])
def test_an_sgmm_on_demand_equals_its_dense_scores(decoder, selected):
    def normal(*shape):
        return torch.randn(*shape).double()

    roots = normal(12, DIM, 2 * DIM) / 3
    ubm = Ubm(normal(12).softmax(0), normal(12, DIM), roots @ roots.mT)
    pdfs = decoder.topology.num_pdfs
    owners = torch.arange(pdfs).repeat_interleave(torch.randint(1, 7, (pdfs,)))
    projections = normal(12, DIM, 3), normal(12, 3), normal(12, DIM, 2)
    substates = normal(len(owners), 3), 1 / owners.bincount()[owners].double(), owners
    sgmm = Sgmm(ubm, selected, *projections, ubm.covariances, *substates)
    features, speakers = torch.randn(5, 30, DIM), normal(5, 2)
    on_demand = SubspaceScores(*sgmm.frame_factors(features, speakers), *sgmm.rows)
    assert_same_search(decoder, on_demand, sgmm.score(features, LENGTHS, speakers))


def test_features_that_do_not_fit_are_refused(decoder):
    rows, features = random_gmm(decoder.topology.num_pdfs, 2).rows, torch.zeros(1, 4, DIM)
    with pytest.raises(InputError, match="features of 4 values"):
        decoder.best_words(MixtureScores(features[..., 1:], *rows), [4], WEIGHTS)
    with pytest.raises(InputError, match="NaN"):
        decoder.best_words(MixtureScores(features / 0, *rows), [4], WEIGHTS)
