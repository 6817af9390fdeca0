"""An encoder's last layer is the same in every version of transformers."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import torch

from asr_fusion.experiment.recipes.recipe import Recipe
from asr_fusion.experiment.runs.stored_run import StoredRun
from asr_fusion.experiment.stages.kinds import source
from asr_fusion.experiment.stages.outside import pretrained
from asr_fusion.pretrained.speech import PretrainedEncoder

RUN = Path(__file__).parents[1] / "stored" / "run-format-1"


@pytest.mark.parametrize("add_adapter", [False, True])
def test_the_last_layer_has_passed_the_final_norm(tiny_wav2vec2, tmp_path, add_adapter):
    from transformers import AutoConfig, AutoModel

    folder = shutil.copytree(tiny_wav2vec2, tmp_path / "model")
    changes = {"do_stable_layer_norm": True, "add_adapter": add_adapter}
    AutoModel.from_config(AutoConfig.from_pretrained(folder, **changes)).save_pretrained(folder)
    samples = np.random.default_rng(0).standard_normal(8000).astype(np.float32)
    features = PretrainedEncoder(str(folder), 3, precision="float32")(samples, 24)
    torch.testing.assert_close(features.std(1, correction=0), torch.ones(24), atol=1e-3, rtol=0)


def stream(**settings):
    """The stream `encoder` in a stored run's recipe."""
    entry = {"type": "pretrained", **settings}
    system = {"model": "gmm", "stream": "encoder"}
    recipe = Recipe({"streams": {"encoder": entry}, "systems": {"gmm": system}})
    recipe.context = StoredRun(RUN).recipe.context
    return recipe.find("encoder", pretrained.PretrainedStream)


def test_an_older_run_keeps_the_layer_that_it_learned_from(monkeypatch):
    pytest.importorskip("transformers")
    monkeypatch.setattr(pretrained, "PretrainedEncoder", lambda *arguments: arguments[-1])
    assert stream().encoder == "as_listed"
    assert stream(**stream().settings()).encoder == "normed"


def test_another_transformers_gives_another_cache_key(monkeypatch):
    pytest.importorskip("transformers")
    key = stream().key
    assert stream().key == key
    monkeypatch.setattr(source, "version", lambda package: "4.0.0")
    assert stream().key != key
