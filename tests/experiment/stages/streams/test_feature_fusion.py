from dataclasses import replace

import pytest
import torch
from torch.testing import assert_close

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import add_noise, load_corpus
from asr_fusion.experiment.engine.cache import StageCache
from asr_fusion.experiment.engine.context import Context
from asr_fusion.experiment.recipes.config import CONFIGS, compose_config
from asr_fusion.experiment.recipes.recipe import Recipe
from asr_fusion.experiment.runs.excerpts import cut_out
from asr_fusion.experiment.stages.kinds.stream import Stream
from asr_fusion.experiment.stages.kinds.system import System
from asr_fusion.hmm import forward_backward
from asr_fusion.hmm.topology import SILENCE
from asr_fusion.scoring import score

CORPUS = {"name": "demo", "train_voices": 6, "dev_voices": 1, "test_voices": 2}
CORPUS |= {"utterances_per_voice": 5, "snr": 30}
FIXED = {"decoder": {"lm_weight": 8, "insertion_penalty": 0}}
GMM = {"model": "gmm", "components": 2, "epochs": 2, "start_from": "mfcc", **FIXED}
JOINT = {"of": ["mfcc", "plp"], "dim": 8, "classes_from": "mfcc"}
STREAMS = {
    "mfcc": {"type": "mfcc", "cepstra": 6, "deltas": 1, "normalize": "utterance"},
    "plp": {"type": "plp", "cepstra": 6, "deltas": 1, "normalize": "utterance"},
    "joint": {"type": "hlda", **JOINT},
}
SYSTEMS = {
    "mfcc": {**GMM, "stream": "mfcc", "start_from": None, "epochs": 6, "states_per_unit": 4},
    "plp": {**GMM, "stream": "plp"},
    "joint": {**GMM, "stream": "joint"},
}


@pytest.fixture(scope="module")
def context(tmp_path_factory):
    corpus = add_noise(load_corpus(**CORPUS), {"seen": ["white"], "unseen": [], "snrs": [10]})
    cache = StageCache(tmp_path_factory.mktemp("stages"))
    return Context(cache, corpus.sample_rate, corpus.language_model, corpus=corpus)


def stream(context, **settings):
    recipe = Recipe({"streams": STREAMS | {"new": settings}, "systems": SYSTEMS})
    return recipe.bound_to(context).find("new", Stream)


def system(context, **settings):
    systems = SYSTEMS | {"new": settings | FIXED}
    return Recipe({"streams": STREAMS, "systems": systems}).bound_to(context).find("new", System)


def frames_of(batches):
    return torch.cat([batch.frames for batch in batches])


def path_score(system):
    """The log-likelihood per frame of the training transcripts."""
    total = frames = 0
    for batch in system.scores(system.train):
        graphs = [system.hmms.compiler.training_graph(u.words) for u in batch.utterances]
        total += forward_backward(batch.values, batch.lengths, graphs).log_likelihood.sum()
        frames += batch.lengths.sum()
    return total / frames


def test_lda_whitens_the_classes_of_the_alignment(context):
    lda = stream(context, type="lda", **JOINT)
    frames, pdfs = frames_of(lda.features(lda.train)), frames_of(lda.aligner.alignments(lda.train))
    residuals = torch.cat([(own := frames[pdfs == pdf]) - own.mean(0) for pdf in pdfs.unique()])
    assert_close(residuals.T.cov(correction=0), torch.eye(8), atol=1e-3, rtol=0)
    assert lda.fuses == ["mfcc", "plp"]


@pytest.mark.parametrize("which", ["all", "clean", "speech"])
def test_pca_decorrelates_the_chosen_frames(context, which):
    pca = stream(context, type="pca", frames=which, **JOINT)
    features, aligner = pca.features(pca.train), pca.aligner
    clean = [
        torch.full((length,), u.condition == "clean")
        for batch in features
        for u, length in zip(batch.utterances, batch.lengths, strict=True)
    ]
    units = aligner.hmms.topology.pdf_unit[frames_of(aligner.alignments(pca.train)).long()]
    chosen = {"all": units >= 0, "clean": torch.cat(clean), "speech": units != SILENCE}
    for name, mask in chosen.items():
        correlations = frames_of(features)[mask].T.corrcoef()
        assert torch.allclose(correlations, torch.eye(8), atol=1e-3) == (name == which)


def test_dropped_coefficients_have_no_weight(context):
    matrix = stream(context, type="pca", of=["mfcc"], drop=[1, 4]).projection.matrix
    assert torch.nonzero(~matrix.any(dim=0)).flatten().tolist() == [0, 3]


def test_blocks_follow_the_deltas_and_clusters_the_silence(context):
    projection = stream(context, type="chlda", block_diagonal=True, **JOINT).projection
    used = projection.matrix.view(8, 2, 2, 6).any(dim=-1)
    assert all(row.tolist() in ([[True, False]] * 2, [[False, True]] * 2) for row in used)
    assert projection.details["clusters"] == [0] * 3 + [1] * 44


def test_wadiv_takes_pairs_that_were_confused_on_dev(context):
    settings = {**JOINT, "dim": None, "classes": "units", "frames": "speech"}
    wadiv = stream(context, type="wadiv", pairs=2, pairs_by="confusions", **settings)
    heard, units = wadiv.aligner.transcripts(wadiv.dev), wadiv.aligner.hmms.topology.units
    wrong = [u for u in wadiv.dev.utterances if list(u.words) != list(heard[u.id].tokens)]
    assert wadiv.projection.dim == 2
    for pair in wadiv.projection.details["pairs"]:
        names = {units[unit] for unit in pair}
        assert any(names <= {*u.words, *heard[u.id].tokens} for u in wrong)


def test_a_tuned_alpha_is_that_of_fewest_dev_errors_and_its_trial_is_kept(context):
    def trained_with(**settings):
        joint = {"type": "shlda", **JOINT, "iterations": 5, **settings}
        recipe = Recipe({"streams": STREAMS | {"joint": joint}, "systems": SYSTEMS})
        return recipe.bound_to(context).find("joint", System)

    given = {alpha: trained_with(alpha=alpha) for alpha in (0.0, 1.0)}
    references = context.dataset("dev").references
    errors = {a: score(references, own.dev_transcripts()).total.errors for a, own in given.items()}
    for alphas in ([0.0, 1.0], [1.0, 0.0]):
        tuned, best = trained_with(alpha="tuned", alphas=alphas), min(alphas, key=errors.get)
        assert tuned.stream.projection.details["alpha"] == best
        assert tuned.folder == given[best].folder


def test_a_tuned_alpha_needs_a_system_to_count_errors(context):
    with pytest.raises(InputError, match="needs a system that uses"):
        _ = stream(context, type="shlda", alpha="tuned", **JOINT).folder


def test_a_clean_aligner_gives_noisy_speech_the_alignment_of_the_clean_corpus(context):
    clean = replace(context, corpus=load_corpus(**CORPUS))
    settings = SYSTEMS["mfcc"] | {"epochs": 3}
    ours, plain = system(context, **settings | {"model": "clean_gmm"}), system(clean, **settings)
    noisy = context.dataset("train")
    assert {u.condition for u in noisy.utterances} == {"clean", "white_10dB"}
    assert frames_of(ours.alignments(noisy)).equal(frames_of(plain.alignments(plain.train)))


def test_soft_hlda_raises_the_likelihood_of_the_joined_streams(context):
    def likelihood(system, rows):
        joined = torch.cat([frames_of(part.features(system.train)) for part in joint.of], dim=1)
        # The Jacobian, with the best nuisance rows.
        return path_score(system) + torch.logdet(rows @ joined.double().T.cov() @ rows.T) / 2

    soft = [
        system(context, model="soft_hlda", start_from="joint", alpha=1, epochs=n) for n in (1, 2)
    ]
    joint = soft[0].first_projection
    before = likelihood(soft[0].start_from, joint.projection.matrix)
    after = [likelihood(own, own.projection.matrix) for own in soft]
    assert before < after[0] < after[1]


def test_the_same_stream_twice_trains_like_the_single_stream(context):
    twice = system(context, model="multistream", of=["plp", "plp"], epochs=1)
    once = system(context, model="multistream", of=["plp"], epochs=1)
    assert_close(frames_of(twice.scores(twice.dev)), frames_of(once.scores(once.dev)))
    assert path_score(twice) > path_score(twice.of[0])


def test_training_together_beats_the_product_of_models_trained_apart(context):
    apart, together = (
        system(
            context, model="multistream", of=["mfcc", "plp"], stream_weights=[0.3, 0.7], epochs=n
        )
        for n in (0, 1)
    )
    mfcc, plp = (frames_of(part.scores(apart.dev)) for part in apart.of)
    assert_close(frames_of(apart.scores(apart.dev)), 0.3 * mfcc + 0.7 * plp)
    assert path_score(together) > path_score(apart)


def test_excerpts_are_the_chosen_words_in_their_order(context):
    aligner = system(context, **GMM, stream="plp")
    corpus = cut_out(aligner, ["ONE", "two"])
    said = [w for u in context.corpus.train for w in u.words if w in ("one", "two")]
    assert [u.words for u in corpus.train] == [(word,) for word in said]
    assert corpus.language_model.vocabulary == {"one", "two"}
    for utterance in corpus.train:
        assert 0.05 < utterance.audio.duration < 1
        assert len(utterance.audio.load(8000)) == pytest.approx(
            8000 * utterance.audio.duration, abs=1
        )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"type": "lda", "of": ["mfcc"]}, "classes_from"),
        ({"type": "shlda", **JOINT, "alpha": 2}, "between 0 and 1"),
        ({"type": "pca", "of": ["mfcc", "mfcc"], "dim": 13}, "new: .* rank of the features is 12"),
        ({"type": "pca", "of": ["mfcc"], "drop": [13]}, "the 12 coefficients"),
        ({"type": "complementary", "among": ["mfcc", "plp"], "rank": 2}, "1 sets of 2"),
    ],
)
def test_impossible_streams_are_explained(context, settings, message):
    with pytest.raises(InputError, match=message):
        _ = stream(context, **settings).folder


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "soft_hlda", "start_from": "plp"}, "must work on a projection"),
        ({"model": "multistream", "of": ["mfcc", "plp"], "stream_weights": [1]}, "2 weights"),
    ],
)
def test_impossible_systems_are_explained(context, settings, message):
    with pytest.raises(InputError, match=message):
        system(context, **settings)


def test_every_stream_config_gives_finite_features(context, tmp_path):
    names = sorted(path.stem for path in (CONFIGS / "stream").glob("*.yaml"))
    lines = [f"- /stream@streams.{name}: {name}" for name in names]
    (tmp_path / "all.yaml").write_text("\n".join(["defaults:", *lines]))
    config = compose_config([f"recipe={tmp_path / 'all.yaml'}"])
    recipe = Recipe({"streams": config["streams"]}).bound_to(context)
    data = context.dataset("dev")
    data = data.with_utterances("one", data.utterances[:1])
    values = {name: recipe.find(name, Stream).features(data)[0].values for name in names}
    assert all(own.isfinite().all() for own in values.values())
    dims = {name: values[name].shape[-1] for name in ("bsl", "noe", "m9_11", "trajectories")}
    assert dims == {"bsl": 45, "noe": 42, "m9_11": 45, "trajectories": 368}
    assert len({float(own.abs().sum()) for own in values.values()}) == len(names)
