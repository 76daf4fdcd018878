"""The compiled rules of the model: what a query pays, and piecewise distributions.

Every path (single steps, batches, vector environments, whole runs) calls these functions.
"""

import math

from .._types import Floats
from ..compilation import kernel, summing_kernel

# Kinds of reward. OWN stands for a Python function, whose result arrives as `noise`.
POSTED, VALUE, MIDPOINT, PRODUCT, STEP, NEEDLE, FIRST_PRICE, SECOND_PRICE, OWN = range(9)
LINEAR_KINDS = (POSTED, VALUE, MIDPOINT, PRODUCT, STEP)  # in the value

# Columns of a piecewise table. A row covers (START, END], has the density FLAT + CURVE / v² there
# and the point mass ATOM at END. TAIL and TAIL_MEAN are P(v > END) and E[v; v > END].
START, END, FLAT, CURVE, ATOM, TAIL, TAIL_MEAN = range(7)
Row = tuple[float, float, float, float, float, float, float]
# Choosing among this many rows (the hard instance's number) compiles to vector instructions,
# which a search does not.
FEW_ROWS = 6


@kernel
def pay(kind: int, parameter: float, threshold: float, value: float, noise: float) -> float:
    """g(threshold, value) for an accepted query. `noise` is uniform on [0, 1)."""
    if kind == POSTED:
        return threshold
    if kind == VALUE:
        return value
    if kind == MIDPOINT:
        return (threshold + value) / 2
    if kind == PRODUCT:
        return threshold * value
    if kind == STEP:
        return threshold if threshold < parameter else value
    if kind == NEEDLE:
        if value < 15 / 16:
            return threshold
        return value - 3 / 8 if threshold < parameter else value
    if kind == FIRST_PRICE:
        return value * (1 - (1 - (threshold / value) ** parameter) / parameter) if value else 0.0
    if kind == SECOND_PRICE:
        # Below the highest of n uniform values, the other n - 1 are uniform too.
        return max(threshold, value * noise ** (1 / (parameter - 1)))
    return noise


@kernel
def censor(kind: int, parameter: float, threshold: float, value: float, noise: float) -> float:
    """The feedback b: the reward if the value reaches the threshold, else 0."""
    if kind == POSTED:  # apart, so that the commonest case compiles without a branch on the value
        return threshold * (value >= threshold)
    return pay(kind, parameter, threshold, value, noise) if value >= threshold else 0.0


@kernel
def shown_as_accepted(threshold: float, value: float, feedback: float, reveal: bool) -> bool:
    return value >= threshold if reveal else feedback > 0


@kernel
def censor_all(
    kind: int, parameter: float, thresholds: Floats, values: Floats, noise: Floats, out: Floats
) -> None:
    for i in range(out.size):
        out[i] = censor(kind, parameter, thresholds[i], values[i], noise[i])


@summing_kernel
def tally(
    kind: int, parameter: float, threshold: float, values: Floats, noise: Floats, reveal: bool
) -> tuple[float, float, int]:
    """Sum of feedback, sum of its squares and number accepted, for queries at one threshold."""
    total, squares, accepted = 0.0, 0.0, 0
    for i in range(values.size):
        if kind == STEP:  # a constant kind lets the compiler vectorise the paper's experiment
            feedback = censor(STEP, parameter, threshold, values[i], 0.0)
        else:
            feedback = censor(kind, parameter, threshold, values[i], noise[i])
        total += feedback
        squares += feedback * feedback
        accepted += shown_as_accepted(threshold, values[i], feedback, reveal)
    return total, squares, accepted


@kernel
def linear_utility(
    kind: int, parameter: float, threshold: float, survival: float, tail_mean: float
) -> float:
    """U for a reward that is linear in v: g at the mean accepted value, times P(accepted)."""
    if survival <= 0:
        return 0.0
    return survival * pay(kind, parameter, threshold, tail_mean / survival, 0.0)


@kernel
def linear_utility_all(
    kind: int, parameter: float, thresholds: Floats, survival: Floats, means: Floats, out: Floats
) -> None:
    for i in range(out.size):
        out[i] = linear_utility(kind, parameter, thresholds[i], survival[i], means[i])


@kernel
def find_row(table: Floats, first: int, last: int, column: int, sign: float, key: float) -> int:
    """The first row in first..last whose `sign * column` reaches `sign * key`, else the last."""
    while last - first > 8:
        middle = (first + last) // 2
        if sign * table[middle, column] < sign * key:
            first = middle + 1
        else:
            last = middle
    row = first
    for candidate in range(first, last):  # counting beats branching on a random key
        row += sign * table[candidate, column] < sign * key
    return row


@kernel
def read_row(table: Floats, row: int) -> Row:
    """A row as plain numbers, which stay in registers while a loop writes to an array."""
    at = table[row]
    return at[START], at[END], at[FLAT], at[CURVE], at[ATOM], at[TAIL], at[TAIL_MEAN]


@kernel
def row_survival(row: Row, x: float) -> float:
    """P(v >= x), for x in the row."""
    _, end, flat, curve, atom, tail, _ = row
    return min(1.0, tail + atom + (flat + curve / max(x * end, 1e-300)) * (end - x))


@kernel
def row_tail_mean(row: Row, x: float) -> float:
    """E[v; v >= x], for x in the row."""
    _, end, flat, curve, atom, _, tail_mean = row
    mean = tail_mean + atom * end + flat * (end - x) * (end + x) / 2
    return mean + curve * math.log(end / x) if curve else mean


@kernel
def row_value(row: Row, uniform: float) -> float:
    """The value that is exceeded with probability `uniform`, if it lies in the row."""
    start, end, flat, curve, atom, tail, _ = row
    mass = max(uniform - tail - atom, 0.0)
    # The distance below END that holds `mass` is the smaller root of a quadratic, written so
    # that nothing cancels.
    flat, curve = flat * end, curve / max(end, 1e-300)
    root = math.sqrt(max((flat - mass) ** 2 + curve * (curve + 2 * (flat + mass)), 0.0))
    return max(end - 2 * mass * end / max(flat + mass + curve + root, 1e-300), start)


@kernel
def row_at(table: Floats, first: int, last: int, x: float) -> Row:
    return read_row(table, find_row(table, first, last, END, 1.0, x))


@kernel
def draw_value(table: Floats, first: int, last: int, uniform: float) -> float:
    return row_value(read_row(table, find_row(table, first, last, TAIL, -1.0, uniform)), uniform)


@kernel
def read_few_rows(table: Floats) -> tuple[Row, ...]:
    """A table of at most FEW_ROWS rows, padded with its last."""
    last = len(table) - 1
    return (
        read_row(table, 0),
        read_row(table, min(1, last)),
        read_row(table, min(2, last)),
        read_row(table, min(3, last)),
        read_row(table, min(4, last)),
        read_row(table, last),
    )


@kernel
def draw_values(table: Floats, uniforms: Floats, out: Floats) -> None:
    for i in range(out.size):
        out[i] = draw_value(table, 0, len(table) - 1, uniforms[i])


@kernel
def draw_from_few_rows(table: Floats, uniforms: Floats, out: Floats) -> None:
    rows = read_few_rows(table)
    for i in range(out.size):
        row = rows[-1]
        for index in range(FEW_ROWS - 2, -1, -1):
            row = rows[index] if rows[index][TAIL] <= uniforms[i] else row
        out[i] = row_value(row, uniforms[i])


@kernel
def survival_all(table: Floats, points: Floats, out: Floats) -> None:
    for i in range(out.size):
        out[i] = row_survival(row_at(table, 0, len(table) - 1, points[i]), points[i])


@kernel
def survival_in_few_rows(table: Floats, points: Floats, out: Floats) -> None:
    rows = read_few_rows(table)
    for i in range(out.size):
        row = rows[-1]
        for index in range(FEW_ROWS - 2, -1, -1):
            row = rows[index] if rows[index][END] >= points[i] else row
        out[i] = row_survival(row, points[i])


@kernel
def tail_mean_all(table: Floats, points: Floats, out: Floats) -> None:
    for i in range(out.size):
        out[i] = row_tail_mean(row_at(table, 0, len(table) - 1, points[i]), points[i])
