"""Numba's pages of errors, as a few lines."""

import linecache
import re
from typing import Any

_ADVICE = (
    "Keep to the numbers, NumPy arrays and functions that Numba supports, move this work to "
    "reset(), or remove @threshenv.compiled."
)
# What to do instead, by what stands in the line or in Numba's message.
_REMEDIES = {
    r"\bsuper\(": "Name the base class: Base.method(self, ...).",
    r"\.choice\(": "Draw with rng.integers(0, n), or search a cumulative sum for rng.random().",
    r"\.integers\([^,]*\)": "Give rng.integers both ends: rng.integers(0, n).",
    r"setitem\(\w*Tuple": "Compiled code cannot change a list. Make it a NumPy array in reset().",
    r"\.append\(": "Fill a NumPy array that reset() makes, and count its entries.",
}
#: Starts a message of our own, which names its remedy.
OURS = "threshenv: "


class CompilationError(TypeError, ValueError):
    """Code under `@threshenv.compiled` that cannot be compiled."""


def refusal(function: Any, line: int, reason: str) -> CompilationError:
    file, name = function.__code__.co_filename, function.__qualname__.partition("#")[0]
    source = linecache.getline(file, line).strip()
    return CompilationError(
        f'cannot compile {name.rpartition("<locals>.")[2]}, line {line} of "{file}":\n'
        + (f"    {source}\n" if source else "")
        + reason
    )


def shortened(function: Any, error: Exception) -> CompilationError:
    text = re.sub(r"\x1b\[\d+m", "", str(error))
    named = re.search(r"\((\d+)\)|, line (\d+)", text[text.find(function.__code__.co_filename) :])
    line = getattr(getattr(error, "loc", None), "line", None) or (named and (named[1] or named[2]))
    line = int(line or function.__code__.co_firstlineno)
    if OURS in text:
        return refusal(function, line, text.partition(OURS)[2].partition("\n")[0])
    lines = (part.strip(" >-") for part in text.splitlines() if not part.startswith("Failed in"))
    cause = re.sub(
        r" at 0x\w+|#\w+| from '.*'", "", next(filter(None, lines), type(error).__name__)
    )
    cause_in_full = "".join(re.findall(r">>> .*", text))
    source = linecache.getline(function.__code__.co_filename, line)
    remedy = next(
        (how for what, how in _REMEDIES.items() if re.search(what, source + cause_in_full)), _ADVICE
    )
    return refusal(function, line, f"Numba says: {cause[:160].rstrip('.: ')}.\n{remedy}")
