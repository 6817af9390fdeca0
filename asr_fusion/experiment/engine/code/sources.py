"""Which modules are the package's or the user's own, and their text. Nothing is imported."""

import sys
from collections.abc import Collection, Sequence
from contextlib import suppress
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from typing import NamedTuple

PACKAGE = __name__.partition(".")[0]

_INSTALLED = {"site-packages", "dist-packages"}
# A script's constants may come from its arguments, so it goes by its objects, as a notebook does.
_SCRIPTS = {"__main__", "__mp_main__"}


class _Imported(NamedTuple):
    spec: ModuleSpec
    text: bytes | None
    noted: int
    changed: int
    """When it last came back with another text, on the clock of `noted`, or 0."""


_imported: dict[str, _Imported] = {}
_clock = count(1)


def remember_imported() -> None:
    """Note the text of own modules that are new or reloaded: Python runs it whatever is edited."""
    now = next(_clock)
    for name, module in list(sys.modules.items()):
        spec, earlier = _spec_of(module), _imported.get(name)
        if spec and not (earlier and earlier.spec is spec):
            wanted = _top_level(name) == PACKAGE or not _is_foreign(name, spec)
            text = _read(spec.origin) if wanted else None
            changed = 0 if not earlier else earlier.changed if earlier.text == text else now
            _imported[name] = _Imported(spec, text, now, changed)


def was_reloaded_after(module: str, importer: str) -> bool:
    """Whether `importer` may still hold what it took from an earlier text of `module`."""
    are_imported = {module, importer} <= _imported.keys() and importer in sys.modules
    return are_imported and _imported[module].changed > _imported[importer].noted


def is_own(module: str, packages: Collection[str]) -> bool:
    """Whether `module` lies in one of `packages`, or is neither installed nor Python's."""
    top = _top_level(module)
    if top == PACKAGE or top in packages:
        return True
    spec = _find(top)
    return spec is not None and not _is_foreign(top, spec)


def is_library(module: str, packages: Collection[str]) -> bool:
    """Whether `module` is somebody else's. One that was made in memory is nobody's."""
    top = _top_level(module)
    return top not in _SCRIPTS and _find(top) is not None and not is_own(top, packages)


def is_package(module: str) -> bool:
    spec = _find(module)
    return spec is not None and spec.submodule_search_locations is not None


def texts_of(module: str) -> list[bytes] | None:
    """The file's text, after the one that was imported if that differs. None for no such module."""
    spec = None if module in _SCRIPTS else _find(module)
    if spec is None:
        return None
    earlier = _imported.get(module)
    texts = earlier.text if earlier and earlier.spec is spec else None, _read(spec.origin)
    found = [text for text in dict.fromkeys(texts) if text is not None]
    return found if found or spec.submodule_search_locations else None


def _top_level(module: str) -> str:
    return module.partition(".")[0]


def _is_foreign(name: str, spec: ModuleSpec) -> bool:
    if _top_level(name) in sys.stdlib_module_names:
        return True
    place = spec.origin or next(iter(spec.submodule_search_locations or ()), None)
    return place is None or any(folder in place for folder in _INSTALLED)


def _spec_of(module: object) -> ModuleSpec | None:
    try:
        # Plain attribute access would wake the modules that load lazily.
        return object.__getattribute__(module, "__dict__").get("__spec__")
    except AttributeError:
        return None


def _find(module: str) -> ModuleSpec | None:
    if module in sys.modules:
        return _spec_of(sys.modules[module])
    parent, _, name = module.rpartition(".")
    if not parent:
        return find_spec(module) if module else None
    # `find_spec` would import the parent.
    package = _find(parent)
    return _find_in(list(package.submodule_search_locations or ()), name) if package else None


def _find_in(folders: Sequence[str], name: str) -> ModuleSpec | None:
    places = [Path(folder, name) for folder in folders]
    files = [file for place in places for file in (place / "__init__.py", place.with_suffix(".py"))]
    origin = next((str(file) for file in files if file.is_file()), None)
    inner = [str(place) for place in places if place.is_dir()]
    if not origin and not inner:
        return None
    spec = ModuleSpec(name, None, origin=origin)
    spec.submodule_search_locations = inner or None
    return spec


def _read(origin: str | None) -> bytes | None:
    if origin and origin.endswith(".py"):
        with suppress(OSError):
            return Path(origin).read_bytes()
    return None
