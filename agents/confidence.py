"""Confidence bounds on a mean in [0, 1]. At `level` ℓ, each fails with probability about e^−ℓ."""

import math

from .arrays import Floats


def bernoulli_kl(p: float, q: float) -> float:
    """kl(p, q) = p ln(p / q) + (1 − p) ln((1 − p) / (1 − q))."""
    hits = p * math.log(p / q) if p > 0 else 0.0
    return hits + (1 - p) * math.log((1 - p) / (1 - q)) if p < 1 else hits


def kl_upper(mean: float, count: float, level: float, ceiling: float) -> float:
    """The largest q <= ceiling with count · kl(mean, q) <= level (Chernoff's bound).

    Newton's method comes down on the root from above, so stopping early errs on the safe side.
    """
    room = level / count
    if mean >= ceiling or room <= 0:
        return min(mean, ceiling)
    if mean == 0:
        return min(-math.expm1(-room), ceiling)
    # kl(p, q) >= (q − p)² / 2q, and Pinsker's inequality, each give a start above the root.
    rise = min(room + math.sqrt(room * (room + 2 * mean)), math.sqrt(room / 2))
    q = min(mean + rise, ceiling, 1 - 1e-15)
    if q <= mean:
        return ceiling
    for _ in range(60):
        excess = bernoulli_kl(mean, q) - room
        if excess <= 1e-4 * room:
            break
        q -= excess * q * (1 - q) / (q - mean)
    return ceiling if q == 1 - 1e-15 else q


def pooled_bound(counts: Floats, sales: Floats, arm: int, share: float, base: float) -> float:
    """The least KL upper bound on acceptance over windows of 1, 2, 4, … prices up to `arm`.

    A window of n queries is bounded at the level max(ln(`base` + `share` / n), 0).
    """
    bound, count, sold, window = 1.0, 0.0, 0.0, 1
    for lower in range(arm, 0, -1):  # price 0 is left out: its sales pay nothing and go unseen
        count += counts[lower]
        sold += sales[lower]
        if arm - lower + 1 == window or lower == 1:
            window *= 2
            if sold < bound * count:
                level = math.log(max(base + share / count, 1.0))
                bound = kl_upper(sold / count, count, level, bound)
    return bound


def sample_variance(count: float, total: float, squares: float) -> float:
    return max(squares - total * total / count, 0.0) / max(count - 1, 1.0)
