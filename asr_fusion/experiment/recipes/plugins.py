"""Users' own modules, which register stages when they are imported."""

import importlib
import sys
from collections.abc import Iterable
from pathlib import Path

from asr_fusion.base.errors import InputError


def import_plugins(plugins: Iterable[str]) -> None:
    """Import each plugin: the path of a `.py` file, or a module, installed or in this folder."""
    for plugin in plugins:
        path = Path(plugin).absolute()
        is_file = plugin.endswith(".py")
        folder, module = (path.parent, path.stem) if is_file else (Path.cwd(), plugin)
        if is_file and not path.is_file():
            raise InputError(f"the plugin {path} does not exist")
        if str(folder) not in sys.path:
            sys.path.append(str(folder))
        try:
            imported = importlib.import_module(module)
        except ImportError as error:
            raise InputError(f"cannot import the plugin '{plugin}': {error}") from None
        if is_file and not path.samefile(imported.__file__ or folder):
            raise InputError(f"another module is called '{module}' too; rename {path}")
