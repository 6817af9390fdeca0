"""The benchmarks are too slow for the tests, but must not fall behind the package."""

import ast
import pkgutil
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.parametrize(
    "script", sorted(ROOT.glob("benchmarks/*.py")), ids=lambda script: script.name
)


def test_what_it_imports_from_the_package_exists(script):
    # Read, not imported: the peers that it measures against need not be installed.
    for node in ast.walk(ast.parse(script.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("asr_fusion"):
            for alias in node.names:
                assert pkgutil.resolve_name(f"{node.module}.{alias.name}") is not None


def test_its_name_hides_no_module(script):
    """A script's folder comes first on `sys.path`."""
    assert script.stem not in sys.stdlib_module_names
    found = find_spec(script.stem)
    assert found is None or found.origin in (None, str(script))


def test_the_results_list_it(script):
    assert f"`{script.name}`" in (ROOT / "docs" / "results.md").read_text("utf-8")
