"""The adversaries, one a file. The first line of a docstring is what `threshenv list` shows."""

from typing import Any

from ..checks import check_keywords, look_up
from .base import Adversary, FunctionAdversary
from .drifting import Drifting
from .evasive import Evasive
from .sleeper import Sleeper
from .switching import Switching
from .undercut import Undercut

#: Each is made with the horizon, and then the user's `adversary_kwargs`.
ADVERSARIES: dict[str, Any] = {
    "switching": Switching,
    "drifting": Drifting,
    "evasive": Evasive,
    "undercut": Undercut,
    "sleeper": Sleeper,
}


def adversary_names() -> list[str]:
    """The names that `adversary=` knows.

    >>> "undercut" in adversary_names()
    True
    """
    return list(ADVERSARIES)


def as_adversary(adversary: Any, parameters: dict[str, Any], horizon: int) -> Adversary:
    """Whatever was given as `adversary=`, with its `adversary_kwargs`."""
    if isinstance(adversary, str):
        kind = look_up("adversary", adversary, ADVERSARIES)
        check_keywords(adversary, kind, parameters)
        return kind(horizon, **parameters)
    if isinstance(adversary, Adversary):
        if parameters:
            raise ValueError("adversary_kwargs goes with a name, a class or a function only")
        return adversary
    if isinstance(adversary, type) and issubclass(adversary, Adversary):
        return adversary(**parameters)
    if isinstance(adversary, type) or not callable(adversary):
        raise ValueError(
            "adversary must be a name, a subclass of threshenv.Adversary or an object of one, or "
            f"a function (past_thresholds, past_values, rng); got {adversary!r}"
        )
    check_keywords("function adversary", FunctionAdversary, parameters)
    return FunctionAdversary(adversary, **parameters)
