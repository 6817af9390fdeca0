"""`fuse`, stored runs and the stages that need outside files keep their tensors on the device."""

from pathlib import Path

import numpy as np
import pytest
import torch
import yaml
from click.testing import CliRunner

import asr_fusion
from asr_fusion.base import linalg
from asr_fusion.cli import main
from asr_fusion.corpus import load_corpus
from asr_fusion.experiment.cluster import launch
from asr_fusion.experiment.engine.stage import STAGE_CLASSES
from asr_fusion.experiment.recipes.config import compose_config
from asr_fusion.experiment.recipes.recipe import Recipe
from asr_fusion.pretrained.recognizers import open_recognizer
from tests.experiment.pretend_gpu import DEVICE, PretendGpu, on_pretend_gpu

TESTS = Path(__file__).parents[1]
RUN = TESTS / "stored" / "run-format-1"
FIXED = {"decoder": {"lm_weight": 5, "insertion_penalty": 0}}


@pytest.fixture(autouse=True)
def nothing_heard_before(tmp_path, monkeypatch):
    monkeypatch.setattr("asr_fusion.pretrained.memory.cache_folder", lambda: tmp_path)


@pytest.fixture(scope="module")
def utterance():
    return load_corpus("demo", max_utterances=24).test[0]


@pytest.mark.parametrize(
    "mistake",
    [
        lambda x: np.asarray(x),
        lambda x: torch.stack([x.sum(), torch.tensor(0.0)]),
        lambda x: torch.zeros(()).add_(x.sum()),
        lambda x: x.__setitem__(torch.arange(2), torch.ones(2, 2)),
        lambda x: torch.zeros(2, 2).__setitem__(x > 0, 1),
        lambda x: torch.randn(2, device=x.device, generator=torch.Generator()),
        lambda x: x.long() @ x.long(),
        lambda x: torch.linalg.eigh(x[None]),
    ],
)
def test_what_cuda_refuses_is_caught(mistake):
    with PretendGpu() as gpu:
        x = torch.eye(2, device=DEVICE)
        x[:1] = torch.ones(2)
        x[torch.arange(1)] = x[1:] * torch.tensor(2.0)
        assert linalg.eigh(x[None])[0].device == torch.linalg.eigh(x)[0].device == DEVICE
        assert not gpu.mistakes
        mistake(x)
        assert gpu.mistakes


def test_fuse_with_a_language_model(tiny_language_model):
    texts, model = {"a": "we can see it", "b": "we can sea it"}, tiny_language_model()
    with on_pretend_gpu():
        fused = asr_fusion.fuse(texts, language_model=model)
    assert fused == asr_fusion.fuse(texts, language_model=model)


@pytest.mark.parametrize("role", ["acoustic_model", "recognizers"])
@pytest.mark.parametrize("kind", ["ctc", "run"])
def test_fuse_with_audio(role, kind, tiny_wav2vec2, utterance, tmp_path):
    words = list(utterance.words) if kind == "run" else ["a", "ab", "b"]
    texts = {"a": " ".join(words), "b": " ".join([*words[:-1], words[0]])}
    model = {role: RUN if kind == "run" else tiny_wav2vec2}
    # The acoustic model of a recogniser's job stays off the hub.
    options = {"acoustic_model": tiny_wav2vec2, **model}
    with on_pretend_gpu():
        fused = asr_fusion.fuse(texts, tmp_path / "best.ctm", audio=utterance.audio.path, **options)
    assert all(it.words for it in fused.values())


def test_a_recogniser_that_generates(utterance, tmp_path):
    transformers, tokenizers = map(pytest.importorskip, ("transformers", "tokenizers"))
    tokenizer = tokenizers.Tokenizer(tokenizers.models.WordLevel({"a": 0, "b": 1, "c": 2}))
    transformers.PreTrainedTokenizerFast(tokenizer_object=tokenizer).save_pretrained(tmp_path)
    transformers.Wav2Vec2FeatureExtractor().save_pretrained(tmp_path)
    layers = {"encoder_num_hidden_layers": 1, "decoder_num_hidden_layers": 1}
    config = transformers.MoonshineConfig(vocab_size=3, intermediate_size=8, **layers)
    transformers.MoonshineForConditionalGeneration(config).save_pretrained(tmp_path)
    with on_pretend_gpu():
        assert open_recognizer(str(tmp_path)).words(utterance.audio)


def test_a_stored_run_transcribes_and_aligns(utterance, tmp_path):
    audio, text = utterance.audio.path, tmp_path / "text.txt"
    text.write_text(f"{audio.stem} {' '.join(utterance.words)}\n")
    for line in (
        ["transcribe", RUN, audio],
        ["align", RUN, text, audio, "-o", tmp_path / "aligned.ctm"],
    ):
        with on_pretend_gpu():
            result = CliRunner().invoke(main, [*map(str, line), "--device", str(DEVICE)])
            assert result.exit_code == 0, result.output


def test_every_other_kind_of_stage(
    run_recipe, tiny_wav2vec2, tiny_language_model, tmp_path, monkeypatch
):
    """All that `every_stage.yaml` leaves out, but for the votes, which hold no tensors."""
    few = "corpus.max_utterances=6", "evaluate=[dev]", "seed=74"
    gmm = {"model": "gmm", "stream": "mfcc", "components": 1, "epochs": 2, **FIXED}
    recipe = {"streams": {"mfcc": {"type": "mfcc"}}, "systems": {"own": gmm}}
    path = tmp_path / "outside.yaml"
    path.write_text(yaml.safe_dump(recipe))
    first = run_recipe(f"recipe={path}", *few)
    for what, name in (("--stream", "mfcc"), ("--system", "own")):
        line = ["export", str(first), what, name, "-o", str(tmp_path / name)]
        assert CliRunner().invoke(main, line).exit_code == 0

    ctc = {"source": str(tiny_wav2vec2)}
    recipe["streams"] |= {
        "encoder": {"type": "pretrained", "layer": 3, **ctc},
        "theirs": {"type": "imported", "path": str(tmp_path / "mfcc")},
        "both": {"type": "concat", "of": ["encoder", "theirs"]},
    }
    scores = {"path": str(tmp_path / "own"), "hmms_from": "own", "values": "log_posteriors"}
    recipe["systems"] |= {
        "on_both": gmm | {"stream": "both"},
        "imported": {"model": "imported", **scores, **FIXED},
        "greedy": {"model": "pretrained", **ctc},
        "timed": {"model": "recognizer", **ctc},
        "rescored": {"model": "rescored", "of": "own", "source": str(tiny_language_model())},
    }
    recipe["combinations"] = {"mbr": {"method": "mbr", "of": ["own", "on_both"]}}
    path.write_text(yaml.safe_dump(recipe))
    monkeypatch.setattr(launch, "_device", lambda *_: DEVICE)
    with on_pretend_gpu(), monkeypatch.context() as patch:
        # A stage must take the run's device, and never look for one.
        patch.setattr("asr_fusion.base.gpus._tried_device", None)
        run_recipe(f"recipe={path}", *few)

    recipes = path, TESTS / "experiment" / "every_stage.yaml"
    used = {type(s) for it in recipes for s in Recipe(compose_config([f"recipe={it}"])).stages}
    known = {*STAGE_CLASSES["streams"].values(), *STAGE_CLASSES["systems"].values()}
    assert {it for it in known - used if it.__module__.startswith("asr_fusion.")} == set()
