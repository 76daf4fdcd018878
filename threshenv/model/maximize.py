"""The supremum over [0, 1] of a function that is smooth between known breakpoints."""

import numpy as np

from .._types import Curve, Floats

_PROBES = np.arange(9) / 8
_MOST_BRACKETS = 256
#: The most that a cell's interior is taken to rise above its ends.
SLACK = 1e-3


def probe_points(breakpoints: Floats, cells: int) -> Floats:
    """An even grid, and every breakpoint with the float on each side of it, in rising order."""
    sides = [np.nextafter(breakpoints, 0.0), breakpoints, np.nextafter(breakpoints, 1.0)]
    return np.unique(np.concatenate([np.arange(cells + 1) / cells, *sides]))


def maximize(function: Curve, breakpoints: Floats) -> tuple[float, float]:
    """The best point and its height, for a function with heights in [0, 1].

    Every breakpoint is tried with the float on each side of it, so a maximum on a point mass or
    a jump is exact. Between them, each interval that could hold the maximum is narrowed by four
    a round until its width is near that of a float.
    """
    points = probe_points(breakpoints, cells=1024)
    heights = function(points)
    best, best_height = points[np.argmax(heights)], heights.max()

    wide = np.diff(points) > 1e-15
    low, high = points[:-1][wide], points[1:][wide]
    promise = np.maximum(heights[:-1], heights[1:])[wide]
    slack = SLACK
    while slack > 1e-14:
        kept = np.argsort(-promise)[:_MOST_BRACKETS]
        kept = kept[promise[kept] >= best_height - slack]
        if not kept.size:
            break
        probes = np.minimum(low[kept, None] + (high - low)[kept, None] * _PROBES, high[kept, None])
        heights = function(probes.ravel()).reshape(probes.shape)
        rows, top = np.arange(kept.size), heights.argmax(axis=1)
        low, high = probes[rows, np.maximum(top - 1, 0)], probes[rows, np.minimum(top + 1, 8)]
        promise = heights[rows, top]
        if promise.max() > best_height + 1e-16:  # a gain below rounding must not move the point
            best, best_height = probes[rows, top][np.argmax(promise)], promise.max()
        slack /= 4
    return float(best), float(best_height)
