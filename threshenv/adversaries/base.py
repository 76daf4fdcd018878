"""What an adversary is."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from .._types import Setting
from ..model.instance import Instance

AdversaryFunction = Callable[[Sequence[float], Sequence[float], np.random.Generator], Instance]


class Adversary(ABC):
    """Chooses each round's instance from the past. Subclass it and write `choose`.

    Every episode plays against its own copy. Hand out the same `Instance` objects again where
    you can: exact regret keeps each distinct one. Under `@threshenv.compiled` it runs inside the
    compiled round.

    Attributes:
        setting: the setting that every instance will be in. Learners are told it, with
            `lipschitz` and `posted_price`, and each instance is held to all three.
        lipschitz: a bound on every instance's constant in that setting.
        posted_price: whether g will always be the threshold itself.
        instances: optional; those that it chooses among. `choose` may then return a position.

    >>> from threshenv import OnlineEnv, make_instance
    >>> class Thrifty(Adversary):
    ...     instances = [make_instance("point-mass", value=0.25)]
    ...     def choose(self):
    ...         return 0
    >>> env = OnlineEnv(adversary=Thrifty)
    >>> _ = env.reset(seed=0)
    >>> env.step(0.5)[1], env.report().regret
    (0.0, 0.25)
    """

    setting: Setting | None = None
    lipschitz: float | None = None
    posted_price: bool = False
    instances: Sequence[Instance] = ()

    def reset(self, horizon: int, rng: np.random.Generator) -> None:  # noqa: B027
        """Start an episode. Draw any randomness from `rng`."""

    @abstractmethod
    def choose(self) -> Instance | int:
        """The coming round's instance or its position, chosen before the threshold is known."""

    def observe(self, threshold: float, value: float) -> None:  # noqa: B027
        """Learn the threshold and the latent value of the round just played."""


class FirstAdversary(Adversary):
    """One of the four of version 0.1, which keep the way that they drew then.

    `reset` gets the environment's own generator, and a round takes one uniform, not two. They
    share their `instances` between episodes.
    """


class FunctionAdversary(Adversary):
    """An adversary given as `function(past_thresholds, past_values, rng)`."""

    def __init__(
        self,
        function: AdversaryFunction,
        /,
        setting: Setting | None = None,
        lipschitz: float | None = None,
        posted_price: bool = False,
    ) -> None:
        self._function = function
        self.setting, self.lipschitz, self.posted_price = setting, lipschitz, posted_price

    def reset(self, horizon: int, rng: np.random.Generator) -> None:
        self._rng = rng
        self._thresholds: list[float] = []
        self._values: list[float] = []

    def choose(self) -> Instance:
        return self._function(self._thresholds, self._values, self._rng)

    def observe(self, threshold: float, value: float) -> None:
        self._thresholds.append(threshold)
        self._values.append(value)
