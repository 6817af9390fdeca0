import re
from pathlib import Path

from asr_fusion.experiment.recipes.config import recipe_names


def test_every_recipe_has_a_test_that_runs_it():
    sources = "".join(path.read_text("utf-8") for path in Path(__file__).parent.glob("test_*.py"))
    tested = re.findall(r'^[^#\n]*\brun_built_in\(\s*"(\w+)"', sources, re.M)
    missing = sorted({*recipe_names()} - {*tested})
    assert not missing, f"call the fixture run_built_in in tests/recipes with each of {missing}"
