"""From command-line overrides to one plain config, through Hydra."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from asr_fusion.base.errors import InputError, unknown_choice
from asr_fusion.transcripts.decoding import read_text

_PACKAGE = Path(__file__).parents[2]
# A wheel carries the two folders inside the package; in a clone they lie beside it.
_ROOT = _PACKAGE if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent
CONFIGS, RECIPES = _ROOT / "configs", _ROOT / "recipes"

_GROUPS = ("corpus", "noise", "trainer", "launcher", "sweeper")
# Keys below these are checked by their own classes, so a default needs no `+` to be overridden.
_OPEN_KEYS = ("corpus", "noise", "trainer", "streams", "systems", "combinations", "analyses")
_SPLIT_KEYS = ("corpus.train", "corpus.dev", "corpus.test")
_PATH_KEYS = (
    *("out", "noise.root", "corpus.root", *_SPLIT_KEYS),
    *("corpus.lexicon", "corpus.language_model", "corpus.lm_text"),
)
_STAGE = r"(streams|systems)(\.[^.=]+)?"
_REMOVAL = re.compile(rf"~{_STAGE}(=.*)?|\+*{_STAGE}=null")
_NO_ADDITIONS = "~additions"


def compose_config(overrides: Sequence[str]) -> dict[str, Any]:
    """The config that `asr-fusion run` would use, with interpolations resolved."""
    config = compose_unresolved(prepare_overrides(overrides))
    return plain_config(config, config.hydra.runtime.choices)


def compose_unresolved(prepared: Sequence[str]) -> DictConfig:
    with hydra_errors(), initialize_config_dir(str(CONFIGS), version_base="1.3"):
        return compose("config", list(prepared), return_hydra_config=True)


def plain_config(config: DictConfig, choices: Mapping[str, Any]) -> dict[str, Any]:
    """`config` without Hydra's own part, and with the name of the recipe."""
    with hydra_errors():
        own = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
        plain: Any = OmegaConf.to_container(own, resolve=True, throw_on_missing=True)
    return {"recipe": choices["recipe"], **plain}


def prepare_overrides(overrides: Sequence[str], sweep: bool = False) -> list[str]:
    """Check and quote `overrides` for Hydra, and make all recipes known to it."""
    for path in RECIPES.glob("*.yaml"):
        _store_recipe(path)
    prepared = [_prepare(override, sweep) for override in overrides]
    # The first run's additions could name the stage that is removed.
    if any(map(_REMOVAL.fullmatch, prepared)) and _NO_ADDITIONS not in prepared:
        prepared.append(_NO_ADDITIONS)
    return prepared


def recipe_names() -> list[str]:
    return sorted(path.stem for path in RECIPES.glob("*.yaml"))


@contextmanager
def hydra_errors() -> Iterator[None]:
    """Turn Hydra's and OmegaConf's many-line errors into an `InputError`."""
    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        if key := re.match(r"Could not override '(.+?)'", str(error)):
            missing = getattr(error.__cause__, "parent_node", None)
            if isinstance(missing, DictConfig):
                groups = () if "." in key[1] else ("recipe", *_GROUPS)
                choices = {*map(str, missing), *groups} - {"hydra"}
                raise unknown_choice("key", key[1], choices) from None
        raise InputError(" ".join(str(error).split("\n\n")[0].split())) from None


def _prepare(override: str, sweep: bool) -> str:
    key, has_value, value = override.partition("=")
    if key.startswith("~"):
        return override
    if not has_value:
        raise InputError(f"'{override}' is not KEY=VALUE; quote a whole override that has spaces")
    choices = value.split(",") if sweep else [value]
    if key == "recipe":
        return "recipe=" + ",".join(map(_recipe_option, choices))
    if key in _GROUPS:
        options = [path.stem for path in (CONFIGS / key).glob("*.yaml")]
        if unknown := [choice for choice in choices if choice not in options]:
            raise unknown_choice(key, unknown[0], options)
    is_list = key.lstrip("+") in _SPLIT_KEYS and value.startswith("[") and value.endswith("]")
    is_plain = value != "null" and not value.startswith(("'", '"')) and not is_list
    if key.lstrip("+") in _PATH_KEYS and is_plain:
        value = ",".join(map(_quoted, choices))
    # Hydra refuses `+` for a key that exists, and a later release's recipe may have gained it.
    if "." in key and (key.split(".")[0] in _OPEN_KEYS or key.startswith("+")):
        key = f"++{key.lstrip('+')}"
    try:
        parsed = OverridesParser.create().parse_overrides([f"{key}={value}"])[0]
    except HydraException:
        raise InputError(
            f"cannot read '{override}'; quote the value: \"{key}='{value}'\""
        ) from None
    if parsed.is_sweep_override() and not sweep:
        raise InputError(f"'{override}' has several values: add -m to sweep, or write a [list]")
    return f"{key}={value}"


def _quoted(path: str) -> str:
    # Before a quote, and so also at the end, Hydra reads backslashes as escapes.
    escaped = re.sub(r"(\\*)('|$)", lambda m: m[1] * 2 + ("\\'" if m[2] else ""), path)
    return f"'{escaped}'"


def _recipe_option(name: str) -> str:
    if name in recipe_names():
        return name
    if Path(name).is_file():
        # A user's file may extend the built-in recipe of the same name, so the two must differ.
        option = re.sub(r"[^A-Za-z0-9_-]", "_", Path(name).stem)
        return _store_recipe(Path(name), f"own_{option}" if option in recipe_names() else option)
    raise InputError(
        f"{unknown_choice('recipe', name, recipe_names())}, or the path of a YAML file"
    )


def _store_recipe(path: Path, option: str | None = None) -> str:
    try:
        content = yaml.load(read_text(path), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except yaml.YAMLError as error:
        raise InputError(f"{path}: {' '.join(str(error).split())}") from None
    if not isinstance(content, dict):
        raise InputError(f"{path}: a recipe is a mapping with `streams` and `systems`")
    option = option or path.stem
    with hydra_errors():
        ConfigStore.instance().store(option, content, group="recipe", package="_global_")
    return option
