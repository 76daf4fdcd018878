"""The problems of a comparison."""

import inspect
from typing import Any

import gymnasium as gym

from threshenv import OfflineEnv, OnlineEnv, checks
from threshenv.envs.registration import ENVIRONMENTS
from threshenv.model.catalogue import FixedInstance

from .calls import as_json, name_of


def environment_class(env_id: str) -> type[OfflineEnv] | type[OnlineEnv]:
    kind, _ = checks.look_up("environment", env_id, ENVIRONMENTS)
    return OfflineEnv if kind == "Offline" else OnlineEnv


class Problem:
    """An environment on which agents are compared.

    Args:
        env: an environment id.
        name: its heading in tables; made from the instance or the adversary by default.
        group: the ranking that it counts in: "offline", "stochastic" or "adversarial" by default.
        **arguments: as for `gym.make`. A value file is read once, here.
    """

    _suite: str | None = None  # set for the problems of a standard suite

    def __init__(
        self, env: str, *, name: str | None = None, group: str | None = None, **arguments: Any
    ) -> None:
        self.env, kind = env, environment_class(env)
        checks.check_keywords(env, kind, arguments)
        defaults = {key: p.default for key, p in inspect.signature(kind).parameters.items()}
        self._arguments = {**defaults, **ENVIRONMENTS[env][1], **arguments, "render_mode": None}
        self._parameters = as_json(self._arguments)
        instance, adversary = self._arguments["instance"], self._arguments.get("adversary")
        self._adversary = None if adversary is None else name_of(adversary)
        self._instance = None if self._adversary else name_of(instance or "posted-price")

        source = self._make()._world.source
        if isinstance(source, FixedInstance):
            self._arguments.update(instance=source.instance, instance_kwargs=None)
        usual_group = "adversarial" if self._adversary else "stochastic"
        self.group = group or ("offline" if kind is OfflineEnv else usual_group)
        self.name = name or f"{self.group} {self._adversary or self._instance}"

    def _make(self) -> Any:
        return gym.make(self.env, **self._arguments).unwrapped

    def __repr__(self) -> str:
        return f"<Problem {self.name!r} on {self.env}>"
