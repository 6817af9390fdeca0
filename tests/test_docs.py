"""The manual is run: its Python examples work, and its commands, keys and links exist."""

import importlib
import pkgutil
import re
import shlex
import shutil
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

import asr_fusion
from asr_fusion.cli import main
from asr_fusion.experiment.recipes.config import compose_config, prepare_overrides, recipe_names

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
COMMANDS = main.list_commands(None)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(language):
    chosen = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


@pages_with("python")
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    namespace = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)
    assert namespace.keys() - {"__builtins__"}


@pages_with("console")
def test_console_examples_print_what_they_show(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    for block in blocks(page, "console"):
        for line, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", block, re.M):
            program, *arguments = shlex.split(line)
            if program == "cat":
                printed = Path(*arguments).read_text("utf-8")
            else:
                result = CliRunner().invoke(main, arguments)
                assert result.exit_code == 0, result.output
                printed = result.stdout
            assert not shown or printed.split() == shown.split()


@pages_with("bash")
def test_shell_examples_parse(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    script = "".join(blocks(page, "bash")).replace("\\\n", " ")
    for line in re.findall(r"^asr-fusion (.*)", script, re.M):
        name, *arguments = shlex.split(re.split(r" [|>&]", line)[0], comments=True)
        assert name in COMMANDS
        command = main.get_command(None, name)
        given, _, _ = command.make_parser(click.Context(command)).parse_args(list(arguments))
        if name in ("run", "check"):
            # Left out: the reader's own files, and braces that only a shell expands.
            overrides = [w for w in arguments if "=" in w and not re.search(r"\.yaml$|\.\{", w)]
            if given.get("multirun") is True:
                assert prepare_overrides(overrides, sweep=True)
            elif not any(word.endswith(".yaml") for word in arguments):
                assert compose_config(overrides)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_help_has_an_example(name):
    assert (
        f"asr-fusion {name} "
        in CliRunner().invoke(main, [name, "--help"]).output.split("Example")[1]
    )


def test_every_recipe_is_listed():
    listing = (ROOT / "docs" / "recipes.md").read_text("utf-8")
    assert [name for name in recipe_names() if f"| `{name}` |" not in listing] == []


def test_every_public_name_exists_and_is_listed():
    listing = (ROOT / "docs" / "python-api.md").read_text("utf-8")
    found = pkgutil.walk_packages(asr_fusion.__path__, "asr_fusion.")
    for package in [module.name for module in found if module.ispkg]:
        module = importlib.import_module(package)
        for name in getattr(module, "__all__", ()):
            assert hasattr(module, name)
            assert f"`{name}`" in listing, f"{package}.{name}"
