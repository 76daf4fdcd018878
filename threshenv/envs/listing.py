"""What the package offers by name."""

from collections.abc import Callable
from functools import partial
from typing import Any

from gymnasium.envs.registration import load_env_creator, registry

from ..adversaries import ADVERSARIES
from ..checks import look_up
from ..model.catalogue import CATALOGUE
from ..model.contextual import CONTEXTUAL_CATALOGUE
from .registration import ENVIRONMENTS


def catalogue(kind: str) -> dict[str, Callable[..., Any]]:
    """The "environments", "instances", "contextual instances" or "adversaries" by name.

    They serve for their signatures and docs. An environment's entry is a `functools.partial` of its
    class, with the id's preset arguments.

    >>> catalogue("environments")["threshenv/OnlineHard-v0"].keywords
    {'instance': 'hard'}
    """
    environments: dict[str, Callable[..., Any]] = {
        env_id: partial(load_env_creator(str(registry[env_id].entry_point)), **preset)
        for env_id, (_, preset) in ENVIRONMENTS.items()
    }
    kinds = {"environments": environments, "instances": CATALOGUE, "adversaries": ADVERSARIES}
    kinds["contextual instances"] = CONTEXTUAL_CATALOGUE
    return dict(look_up("kind", kind, kinds))
