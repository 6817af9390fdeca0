"""Import paths that a release documented, and that lead to where their modules now live."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "asr_fusion.errors": "asr_fusion.base.errors",
    "asr_fusion.models.sgmm_update": "asr_fusion.models.sgmm.update",
    "asr_fusion.models.ubm": "asr_fusion.models.sgmm.ubm",
}


class MovedModules(MetaPathFinder, Loader):
    """Under its old name, a module is the same object as under its new one."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])
