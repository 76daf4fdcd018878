"""Opens the environments that version 0.1 pickled. Nothing else depends on this folder.

A pickle names modules and attributes. The modules below are gone, so stand-ins answer for them.
"""

import importlib
import sys
from types import ModuleType
from typing import Any

_MOVED = dict.fromkeys(("Task", "Report", "Tally"), "threshenv.play.records")
_MOVED |= dict.fromkeys(("Adversary", "FunctionAdversary"), "threshenv.adversaries.base")
_OLD_MODULES = {
    "records": ("Task", "Report", "Tally"),
    "adversary": ("Adversary", "FunctionAdversary"),
    "world": ("World",),
    "menus": ("Menu",),
    "stationary": ("StationaryEpisode", "OfflineEpisode"),
    "adversarial": ("MenuEpisode", "CustomEpisode"),
    "lanes": ("StationaryLanes", "MenuLanes", "LoopLanes"),
}


class Old:
    """The attributes of an object whose class is gone, until `environments.upgraded` reads them."""


class _OldModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name not in _OLD_MODULES[self.__name__.rpartition(".")[2]]:
            raise AttributeError(name)
        return getattr(importlib.import_module(_MOVED[name]), name) if name in _MOVED else Old


def keep_old_paths() -> None:
    for name in _OLD_MODULES:
        sys.modules[f"threshenv.envs.{name}"] = _OldModule(f"threshenv.envs.{name}")
