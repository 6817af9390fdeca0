"""Finding and loading other people's models, from the Hugging Face hub or a folder."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from importlib import import_module
from pathlib import Path
from types import ModuleType

from safetensors import SafetensorError

from asr_fusion.base.errors import InputError
from asr_fusion.base.fingerprints import fingerprint_of

_WEIGHTS = ("model.safetensors", "model-*.safetensors")
_SETTINGS = ("*.json", "*.txt", "*.model")


def require(package: str) -> ModuleType:
    """A package of the extra `pretrained`, or an error that says how to get it."""
    try:
        return import_module(package)
    except ImportError:
        raise InputError(
            'Hugging Face models need an extra. In the source folder: pip install ".[pretrained]"'
        ) from None


def require_transformers() -> ModuleType:
    return require("transformers")


def model_folder(name: str) -> Path:
    """The folder `name`, or else a download of the hub's model: safetensors, and never code."""
    folder = Path(name).expanduser()
    if not folder.is_dir():
        if folder.exists() or name.startswith((".", "~")) or len(folder.parts) not in (1, 2):
            raise InputError(f"{name} is no folder; give a model's folder or its name on the hub")
        folder = _download(name)
    if not any(any(folder.glob(pattern)) for pattern in _WEIGHTS):
        raise InputError(
            f"{name} has no model.safetensors, and weights in other formats are not loaded; "
            "choose another model, or save this one again with `save_pretrained`"
        )
    return folder.absolute()


def model_fingerprint(folder: Path) -> str:
    """Changes when the model does. A download is known by its commit, which names its folder."""
    if folder.parent.name == "snapshots" and folder.parent.parent.name.startswith("models--"):
        return fingerprint_of("commit", folder.name)
    files = sorted(path for path in folder.iterdir() if path.is_file())
    return fingerprint_of(*((p.name, p.stat().st_size, p.stat().st_mtime_ns) for p in files))


@contextmanager
def quiet() -> Iterator[None]:
    """Hides the list of the weights that a shortened encoder leaves unused, and similar notes."""
    logging = require_transformers().utils.logging
    verbosity, had_bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        yield
    finally:
        logging.set_verbosity(verbosity)
        if had_bars:
            logging.enable_progress_bar()


@contextmanager
def loading(name: str) -> Iterator[ModuleType]:
    """Yields `transformers`, and turns what goes wrong with the model `name` into one line."""
    transformers = require_transformers()
    with quiet():
        try:
            yield transformers
        except InputError:
            raise
        except (OSError, ValueError, AttributeError, ImportError, SafetensorError) as error:
            raise InputError(f"cannot load the model '{name}': {_gist(error)}") from error


def _download(name: str) -> Path:
    require_transformers()
    hub = require("huggingface_hub")
    wanted = {"allow_patterns": [*_SETTINGS, *_WEIGHTS], "ignore_patterns": ["*/*"]}
    try:
        earlier = hub.try_to_load_from_cache(name, "config.json")
        with quiet() if isinstance(earlier, str) else nullcontext():
            return Path(hub.snapshot_download(name, **wanted))
    # Which errors the network raises depends on the HTTP library of the hub's client.
    except Exception as error:
        raise InputError(
            f"cannot fetch the model '{name}' ({_gist(error)}); "
            "check the name and the connection, or give a folder that holds the model"
        ) from error


def _gist(error: Exception) -> str:
    return str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__
