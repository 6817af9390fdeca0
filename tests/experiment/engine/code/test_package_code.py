"""Which of the package's own stages an edit to the package retires."""

import ast
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import asr_fusion
from asr_fusion.audio.signals import AudioArray, JoinedAudio
from asr_fusion.corpus import Corpus, Utterance
from asr_fusion.experiment.engine.cache import StageCache
from asr_fusion.experiment.engine.code import sources
from asr_fusion.experiment.engine.code.keys import CodeKeys
from asr_fusion.experiment.engine.context import Context
from asr_fusion.experiment.recipes.recipe import Recipe
from asr_fusion.language.lexicon import Lexicon
from asr_fusion.language.ngram_model import NgramModel

SECTIONS = {
    "streams": {"mfcc": {"type": "mfcc"}, "plp": {"type": "plp"}},
    "systems": {
        "gmm": {"model": "gmm", "stream": "mfcc"},
        "next": {"model": "gmm", "stream": "plp", "start_from": "gmm"},
        "sgmm": {"model": "sgmm", "stream": "mfcc", "start_from": "gmm"},
    },
    "combinations": {"vote": {"method": "rover", "of": ["gmm", "next"]}},
}
ALL = {"mfcc", "plp", "gmm", "next", "sgmm", "vote"}


def keys():
    """The keys of each stage's model and of its outputs."""
    said = (Utterance("u", AudioArray(np.zeros(800), 8000), ("a",)),)
    joined = (replace(said[0], audio=JoinedAudio((said[0].audio,))),)
    model = NgramModel(1, {("a",): (0.0, 0.0)})
    corpus = Corpus("tiny", said, joined, said, Lexicon.from_words({"a"}), model, 8000)
    recipe = Recipe(SECTIONS)
    recipe.context = Context(StageCache(Path()), 8000, model, corpus=corpus)
    return {stage.name: (stage.fit_key, stage.key) for stage in recipe.stages}


@pytest.fixture(scope="module")
def unedited():
    return keys()


@pytest.fixture
def retired_by(unedited, monkeypatch):
    """The stages whose models, and those whose outputs, `edit` of each module's tree retires."""
    texts_of = sources.texts_of

    def retired(prefixes, edit):
        def edited_texts(module):
            texts = texts_of(module)
            if not texts or not module.removeprefix("asr_fusion.").startswith(prefixes):
                return texts
            tree = ast.parse(texts[0])
            for node in list(ast.walk(tree)):
                edit(node)
            return [ast.unparse(tree).encode()]

        monkeypatch.setattr(sources, "texts_of", edited_texts)
        now = keys()
        return [{name for name in now if now[name][i] != unedited[name][i]} for i in (0, 1)]

    return retired


def change(name=None):
    def edit(node):
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and name in (None, node.name):
            node.body += ast.parse("edited = 1").body

    return edit


@pytest.mark.parametrize(
    ("module", "name", "models", "outputs"),
    [
        ("features.plp", "Plp", {"plp", "next", "vote"}, None),
        ("features.plp", "JRastaPlp", set(), None),
        ("models.gmm.update", "estimate_gmm", {"gmm", "next", "sgmm", "vote"}, None),
        ("training.gmm", "GmmTraining", {"gmm", "next", "sgmm", "vote"}, None),
        ("hmm.kernels.cpu", "log_add", {"gmm", "next", "sgmm", "vote"}, None),
        ("models.sgmm", None, {"sgmm"}, None),
        ("experiment.stages.systems.sgmm", None, {"sgmm"}, None),
        ("fusion.words.voting.rover", None, {"vote"}, None),
        # An SGMM may adapt to the transcripts of the system that it starts from.
        ("hmm.decod", None, {"sgmm", "vote"}, {"gmm", "next", "sgmm", "vote"}),
        ("experiment.stages.kinds.tuning", None, {"sgmm", "vote"}, {"gmm", "next", "sgmm", "vote"}),
        ("audio.signals", "JoinedAudio", {"sgmm", "vote"}, {"gmm", "next", "sgmm", "vote"}),
        ("audio.signals", "resample", ALL, None),
        ("audio.noise.mixing", "mix", ALL, None),
        ("experiment.engine.dataset", "batches", ALL, None),
        (("cli", "report", "experiment.runs", "base.progress"), None, set(), None),
        (("transcripts.formats", "transcripts.reading", "transcripts.decoding"), None, set(), None),
    ],
)
def test_an_edit_retires_what_uses_the_code(retired_by, module, name, models, outputs):
    assert retired_by(module, change(name)) == [models, outputs or models]


def test_comments_docstrings_and_layout_retire_nothing(retired_by):
    def document(node):
        if isinstance(node, ast.FunctionDef | ast.ClassDef | ast.Module):
            node.body.insert(0, ast.Expr(ast.Constant("Other words.")))

    assert retired_by(("experiment", "models", "features"), document) == [set(), set()]


def test_keys_are_the_same_in_another_process_and_folder(unedited, tmp_path):
    ignored = shutil.ignore_patterns("*.nb[ic]")
    shutil.copytree(Path(asr_fusion.__file__).parent, tmp_path / "asr_fusion", ignore=ignored)
    program = (
        f"import runpy, sys; print(runpy.run_path({__file__!r})['keys']());"
        "print(sys.modules['asr_fusion'].__file__, 'lightning' in sys.modules)"
    )
    environment = os.environ | {"PYTHONHASHSEED": "7", "PYTHONPATH": str(tmp_path)}
    printed = subprocess.check_output(
        [sys.executable, "-c", program], cwd=tmp_path, env=environment, text=True
    )
    assert printed.splitlines() == [str(unedited), f"{tmp_path}/asr_fusion/__init__.py False"]


def test_members_that_come_after_fit_exist():
    system = Recipe(SECTIONS).stages[2]
    assert system.code_after_fit <= set(dir(type(system)))
    assert CodeKeys().of(type(system)) != CodeKeys().of(type(system), system.code_after_fit)
