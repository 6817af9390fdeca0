"""Records a release's public surface, which every later one must keep.

    python -m tests.promises.surface tests/promises/releases/VERSION.json

It describes the `asr_fusion` that Python imports, with the docs, examples and configs beside it.
Each public thing is a list of facts. A later release may add facts and must keep the recorded ones.
With facts that begin with "needs" it is the other way round: callers break on a new one.
"""

import importlib
import json
import pkgutil
import re
import sys
import tomllib
from pathlib import Path

import click
import yaml
from click.testing import CliRunner

import asr_fusion
from asr_fusion import experiment
from asr_fusion.cli import main
from tests.promises.facts import describe, describe_command, describe_settings

ROOT = Path(asr_fusion.__file__).parents[1]
SECTIONS = ("streams", "systems", "combinations", "analyses")


def surface(also=()):
    """The facts of each public thing. `also` adds Python names that the docs may have dropped."""
    modules = _all_modules()
    exported = {m.__name__: list(m.__all__) for m in modules if hasattr(m, "__all__")}
    names = {f"{module}:{name}" for module, own in exported.items() for name in own}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    entries = [
        ("extras", project["optional-dependencies"]),
        *((f"__all__ of {module}", own) for module, own in exported.items()),
        *_python(names | _documented_names() | set(also)),
        *_commands(),
        *_configs(),
        *_stages(),
    ]
    return {thing: sorted(set(facts)) for thing, facts in sorted(entries, key=lambda e: e[0])}


def python_names(record):
    return {found[1] for thing in record if (found := re.fullmatch(r"([\w.]+:\w+)", thing))}


def breaks(released, current):
    """A line for each way in which `current` fails a program written against `released`."""
    for thing, facts in released.items():
        if thing not in current:
            yield f"{thing} is gone"
            continue
        for fact in sorted({*facts} ^ {*current[thing]}):
            if fact.startswith("needs ") and fact not in facts:
                yield f"{thing} now {fact}"
            elif not fact.startswith("needs ") and fact in facts:
                yield f"{thing} has lost: {fact}"


def _all_modules():
    found = pkgutil.walk_packages(asr_fusion.__path__, "asr_fusion.")
    # Importing the stages registers them. Of the rest, only packages have an `__all__`.
    wanted = [module.name for module in found if module.ispkg or ".stages." in module.name]
    return [asr_fusion, *map(importlib.import_module, wanted)]


def _documented_names():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*.py")]
    text = "\n".join(page.read_text("utf-8") for page in pages)
    imports = re.findall(r"^from (asr_fusion[\w.]*) import (\([^)]*\)|[\w, ]+)", text, re.M)
    imported = {
        f"{module}:{name}"
        for module, names in imports
        for name in re.findall(r"\w+", re.sub(r"\bas \w+", "", names))
    }
    dotted = re.findall(r"`(asr_fusion[\w.]*)\.(\w+)", text)
    return imported | {f"{module}:{name}" for module, name in dotted}


def _python(names):
    for name in names:
        try:
            value = pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            continue
        yield from describe(name, value)


def _commands():
    for name in main.list_commands(None):
        yield from describe_command(f"asr-fusion {name}", main.get_command(None, name))
    yield from describe_command("asr-fusion", click.Command(None, params=main.params))


def _configs():
    for group in (path for path in (ROOT / "configs").iterdir() if path.is_dir()):
        options = [path.stem for path in group.glob("*.yaml")]
        yield f"group {group.name}", options
        if group.name in ("corpus", "noise", "trainer"):
            for option in options:
                yield f"{group.name}={option}", _config(f"{group.name}={option}")[group.name]
    for path in ROOT.glob("recipes/*.yaml"):
        config = _config(f"recipe={path.stem}")
        # What an entry accepts is a fact of its stage, however the recipe sets it.
        entries = [f"{section}.{name}" for section in SECTIONS for name in config[section]]
        yield f"recipe={path.stem}", [*config, *entries, *_dotted_keys("vars", config["vars"])]


def _config(override):
    result = CliRunner().invoke(main, ["run", "--show-config", override], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return yaml.safe_load(result.stdout)


def _dotted_keys(key, value):
    yield key
    if isinstance(value, dict):
        for inner in value:
            yield from _dotted_keys(f"{key}.{inner}", value[inner])


def _stages():
    # Reached through a public name, as the registry's own module differs between releases.
    engine = sys.modules[experiment.register.__module__]
    for section, classes in engine.STAGE_CLASSES.items():
        for kind, stage in classes.items():
            if stage.__module__.startswith(("asr_fusion.", "pydantic.")):
                yield from describe_settings(f"{section} {kind}", stage, opaque=engine.Stage)


if __name__ == "__main__":
    lines = [f"{json.dumps(thing)}: {json.dumps(facts)}" for thing, facts in surface().items()]
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
