"""Argument checks, with messages that name the cause."""

import difflib
import inspect
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any, TypeVar

__all__ = ["check_keywords", "look_up", "number", "unknown_name", "whole_number"]
__all__ += ["MAX_GRID_CELLS", "MAX_STEPS"]

Entry = TypeVar("Entry")

MAX_STEPS = 10**15  # counts stay exact in float64
MAX_GRID_CELLS = 10**7
MAX_ENVS = 10**5
MAX_FEATURES = 1000


def whole_number(name: str, value: Any, low: int, high: int) -> int:
    """Return `value` as an int in [low, high]. A whole float such as 1e6 is accepted.

    >>> whole_number("rounds", 1e3, 1, 10**6)
    1000
    """
    if not _is_number(value) or not low <= value <= high or value != int(value):
        raise ValueError(f"{name} must be a whole number from {low:,} to {high:,}, got {value!r}")
    return int(value)


def number(name: str, value: Any, low: float, high: float, ends: str = "[]") -> float:
    """Return `value` as a float in the interval whose brackets are `ends`.

    >>> number("delta", 0, 0, 1, "()")
    Traceback (most recent call last):
    ValueError: delta must be a number in (0, 1), got 0
    """
    inside = (
        _is_number(value)
        and (low < value or (low == value and ends[0] == "["))
        and (value < high or (value == high and ends[1] == "]"))
    )
    if not inside:
        raise ValueError(
            f"{name} must be a number in {ends[0]}{low:g}, {high:g}{ends[1]}, got {value!r}"
        )
    return float(value)


def unknown_name(kind: str, name: Any, known: Iterable[str]) -> ValueError:
    """The error for a name that is not among `known`, with the nearest one suggested.

    >>> print(unknown_name("agent", "mos", ["moss", "exp3"]))
    unknown agent 'mos'. Did you mean 'moss'? Choices: moss, exp3
    """
    choices = list(known)
    nearest = difflib.get_close_matches(str(name), choices, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return ValueError(f"unknown {kind} {name!r}.{hint} Choices: {', '.join(choices) or 'none'}")


def look_up(kind: str, name: Any, table: Mapping[str, Entry]) -> Entry:
    """The entry of `table` called `name`, which is a `kind` of thing.

    >>> look_up("size", "small", {"small": 1})
    1
    """
    if not isinstance(name, str) or name not in table:
        raise unknown_name(kind, name, table)
    return table[name]


def check_keywords(owner: str, function: Callable[..., Any], keywords: Iterable[str]) -> None:
    """Refuse a keyword that `function` does not take.

    >>> check_keywords("agent", lambda cells: None, ["cell"])
    Traceback (most recent call last):
    ValueError: unknown agent parameter 'cell'. Did you mean 'cells'? Choices: cells
    """
    parameters = inspect.signature(function).parameters.values()
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return
    known = [p.name for p in parameters if p.kind is not p.POSITIONAL_ONLY]
    for keyword in keywords:
        if keyword not in known:
            raise unknown_name(f"{owner} parameter", keyword, known)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
