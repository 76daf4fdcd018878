"""Gymnasium environments for learning a threshold from censored feedback.

Importing the package registers its environment ids. The names below and those in
`threshenv.wrappers` and `threshenv.checks` are the public surface; the modules behind them are not.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .envs.registration import register_environments as _register_environments

if TYPE_CHECKING:
    from . import checks, wrappers
    from .envs.adversary import Adversary
    from .envs.menus import adversary_names
    from .envs.offline import OfflineEnv
    from .envs.online import OnlineEnv
    from .envs.records import Report, Tally, Task
    from .model.catalogue import instance_names, make_instance
    from .model.check import check_instance
    from .model.empirical import Empirical
    from .model.instance import Instance
    from .model.piecewise import Piecewise, Uniform

__version__ = "0.2.0"
__all__ = [
    "Adversary",
    "Empirical",
    "Instance",
    "OfflineEnv",
    "OnlineEnv",
    "Piecewise",
    "Report",
    "Tally",
    "Task",
    "Uniform",
    "adversary_names",
    "check_instance",
    "checks",
    "instance_names",
    "make_instance",
    "wrappers",
]

# Loaded on first use, because they bring in Numba.
_HOMES = {
    "Adversary": "envs.adversary",
    "Empirical": "model.empirical",
    "Instance": "model.instance",
    "OfflineEnv": "envs.offline",
    "OnlineEnv": "envs.online",
    "Piecewise": "model.piecewise",
    "Report": "envs.records",
    "Tally": "envs.records",
    "Task": "envs.records",
    "Uniform": "model.piecewise",
    "adversary_names": "envs.menus",
    "check_instance": "model.check",
    "instance_names": "model.catalogue",
    "make_instance": "model.catalogue",
}


def __getattr__(name: str) -> Any:
    if name in ("checks", "wrappers"):
        return importlib.import_module(f".{name}", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


_register_environments()
