"""Compiled loops that play many rounds of a compiled policy in one call."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from numba import types

from .._jit import jit
from .._types import Floats, Ints
from ..model.kernels import censor, shown_as_accepted
from .menu_kernels import menu_round

Choose = Callable[[Floats, Floats, float], float]
Update = Callable[[Floats, Floats, float, bool], None]


class Policy(NamedTuple):
    """A compiled learner. Its two functions see its own arrays and its own feedback only."""

    choose: Choose  # (arms, scalars, uniform) -> threshold
    update: Update  # (arms, scalars, feedback, accepted)
    arms: Floats
    scalars: Floats


@jit
def count_in_bins(thresholds: Floats, bins: Ints, counts: Ints | None) -> None:
    for i in range(thresholds.size):
        # Nudged, since 0.29 · 100 is just under 29 in floats and would leave a gap in a plot.
        place = min(int(thresholds[i] * bins.size + 1e-9), bins.size - 1)
        bins[place] += 1 if counts is None else counts[i]


@jit
def _play_stationary(
    choose: Choose,
    update: Update,
    arms: Floats,
    scalars: Floats,
    uniforms: Floats,
    tape: Floats,
    reveal: bool,
    kind: int,
    parameter: float,
    noise: Floats,
) -> float:
    total = 0.0
    for i in range(tape.size):
        threshold, value = choose(arms, scalars, uniforms[i]), tape[i]
        feedback = censor(kind, parameter, threshold, value, noise[i])
        update(arms, scalars, feedback, shown_as_accepted(threshold, value, feedback, reveal))
        tape[i] = threshold
        total += feedback
    return total


@jit
def _play_user_reward(
    choose: Choose,
    update: Update,
    arms: Floats,
    scalars: Floats,
    uniforms: Floats,
    tape: Floats,
    reveal: bool,
    noise: Floats,
    fault: Floats,
    pay: Callable[[float, float, float], float],
) -> float:
    total = 0.0
    for i in range(tape.size):
        threshold, value = choose(arms, scalars, uniforms[i]), tape[i]
        feedback = pay(threshold, value, noise[i]) if value >= threshold else 0.0
        if not 0 <= feedback <= 1:
            fault[0], fault[1], fault[2] = threshold, value, noise[i]
            return math.nan
        update(arms, scalars, feedback, shown_as_accepted(threshold, value, feedback, reveal))
        tape[i] = threshold
        total += feedback
    return total


@jit
def _play_menu(
    choose: Choose,
    update: Update,
    arms: Floats,
    scalars: Floats,
    uniforms: Floats,
    tape: Floats,
    reveal: bool,
    tables: Floats,
    items: Floats,
    state: Floats,
) -> float:
    total = 0.0
    for i in range(tape.size):
        threshold = choose(arms, scalars, uniforms[i])
        feedback, accepted = menu_round(tables, items, state, threshold, tape[i], reveal)
        update(arms, scalars, feedback, accepted)
        tape[i] = threshold
        total += feedback
    return total


_ROW, _TABLE = types.float64[::1], types.float64[:, ::1]
_CHOOSE = types.float64(_TABLE, _ROW, types.float64)
_UPDATE = types.none(_TABLE, _ROW, types.float64, types.boolean)
_PAY = types.float64(types.float64, types.float64, types.float64)
_SHARED = (types.FunctionType(_CHOOSE), types.FunctionType(_UPDATE), _TABLE, _ROW, _ROW, _ROW)


def play_stationary(policy: Policy, *arguments: Any) -> float:
    """Play one round for each value on the tape, leave its threshold there, return the reward."""
    loop = _entry_point(_play_stationary, types.int64, types.float64, _ROW)
    return loop(*_as_pointers(policy), *arguments)


def play_user_reward(policy: Policy, pay: Any, *arguments: Any) -> float:
    """The same with a compiled user's reward. At one out of range it fills `fault`, returns NaN."""
    loop = _entry_point(_play_user_reward, _ROW, _ROW, types.FunctionType(_PAY))
    return loop(*_as_pointers(policy), *arguments, _pointer(pay, _PAY))


def play_menu(policy: Policy, *arguments: Any) -> float:
    """The same against a built-in adversary, whose tape holds uniforms."""
    return _entry_point(_play_menu, _TABLE, _TABLE, _ROW)(*_as_pointers(policy), *arguments)


@cache
def _entry_point(loop: Any, *own_types: Any) -> Callable[..., float]:
    # Policies arrive as function pointers, so one cached compilation serves all of them, and
    # runs the very machine code that their `act` and `observe` run.
    loop.compile((*_SHARED, types.boolean, *own_types))
    loop.disable_compile()
    return loop


def _as_pointers(policy: Policy) -> tuple[Any, ...]:
    pointers = _pointer(policy.choose, _CHOOSE), _pointer(policy.update, _UPDATE)
    return *pointers, policy.arms, policy.scalars


@cache
def _pointer(function: Any, signature: Any) -> Any:
    """Numba would otherwise look the address up again on every call, at some 30 µs each."""
    return types.CompileResultWAP(function.get_compile_result(signature))
