"""On macOS, LightGBM never enters a process that may load torch. This is checked on Linux."""

import sys
from pathlib import Path
from types import SimpleNamespace

from click.testing import CliRunner

import asr_fusion
from asr_fusion.base.isolation import call_apart
from asr_fusion.cli import main
from asr_fusion.fusion.words.voting import boosting

STORED = Path(__file__).parents[1] / "stored" / "combiners-format-1"
SYSTEMS = [str(STORED / f"{name}.ctm") for name in ("ash", "birch", "cedar")]


def test_trees_grow_and_score_apart_with_the_same_results(
    tiny_language_model, tmp_path, monkeypatch
):
    language_model = tiny_language_model()

    def fit_and_fuse(model):
        arguments = ["fit", SYSTEMS[0], *SYSTEMS, "--method", "learned", "-o", str(model)]
        assert CliRunner().invoke(main, arguments, catch_exceptions=False).exit_code == 0
        fused = asr_fusion.fuse(SYSTEMS, model=model, language_model=language_model)
        return model.read_bytes(), fused

    expected = fit_and_fuse(tmp_path / "here.model")
    called = set()

    def noted(function, *arguments):
        called.add(function.__name__)
        return call_apart(function, *arguments)

    monkeypatch.setattr(boosting, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(boosting, "call_apart", noted)
    monkeypatch.setitem(sys.modules, "lightgbm", None)
    assert fit_and_fuse(tmp_path / "apart.model") == expected
    assert called == {"_grow", "_score"}
    loaded = call_apart(eval, "list(__import__('sys').modules)")
    assert "lightgbm" in loaded and "torch" not in loaded


def test_no_other_module_calls_lightgbm():
    sources = Path(asr_fusion.__file__).parent.rglob("*.py")
    needles = b"import lightgbm", b"from lightgbm", b"load_lightgbm"
    users = {path.name for path in sources if any(it in path.read_bytes() for it in needles)}
    assert users == {"boosting.py"}
