"""The problems of a comparison."""

import inspect
from contextlib import suppress
from typing import Any

import gymnasium as gym
from gymnasium.error import ResetNeeded

from threshenv import ContextualEnv, OfflineEnv, StockEnv, catalogue, checks

from ..delay import checked_delay
from .calls import as_json, name_of

_GROUPS = {OfflineEnv: "offline", ContextualEnv: "contextual", StockEnv: "stock"}


def environment_class(env_id: str) -> Any:
    maker: Any = checks.look_up("environment", env_id, catalogue("environments"))
    return maker.func


class Problem:
    """An environment on which agents are compared.

    Args:
        env: an environment id.
        name: its heading in tables; made from the instance or the adversary by default.
        group: the ranking that it counts in: "offline", "stochastic", "adversarial",
            "contextual" or "stock" by default.
        delay: as for `run`, and online only. An agent that cannot take late feedback sits out.
        **arguments: as for `gym.make`. A value file is read once, here.

    >>> Problem("threshenv/Online-v0", adversary="undercut", horizon=1000).name
    'adversarial undercut'
    """

    _suite: str | None = None  # set for the problems of a standard suite
    delay = 0

    def __init__(
        self,
        env: str,
        *,
        name: str | None = None,
        group: str | None = None,
        delay: int = 0,
        **arguments: Any,
    ) -> None:
        self.env, kind = env, environment_class(env)
        checks.check_keywords(env, kind, arguments)
        defaults = {key: p.default for key, p in inspect.signature(kind).parameters.items()}
        self._arguments = {**defaults, **gym.spec(env).kwargs, **arguments, "render_mode": None}
        self._parameters = as_json(self._arguments)
        instance, adversary = self._arguments["instance"], self._arguments.get("adversary")
        self._adversary = None if adversary is None else name_of(adversary)
        self._instance = None if self._adversary else name_of(instance or "posted-price")

        made = self._make()
        if delay != 0:  # asking for the task draws an instance
            self.delay = checked_delay(delay, made.task)
        with suppress(ResetNeeded):  # which it raises unless every episode has the same one
            self._arguments.update(instance=made.instance, instance_kwargs=None)
        usual_group = "adversarial" if self._adversary else "stochastic"
        self.group = group or _GROUPS.get(kind, usual_group)
        late = f", delay {self.delay:,}" if self.delay else ""
        self.name = name or f"{self.group} {self._adversary or self._instance}{late}"

    def _make(self) -> Any:
        return gym.make(self.env, **self._arguments).unwrapped

    def __repr__(self) -> str:
        return f"<Problem {self.name!r} on {self.env}>"
