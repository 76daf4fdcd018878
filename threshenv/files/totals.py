"""Refuse a totals row, which would otherwise be read as the largest value."""

import math
import re
from itertools import chain

import numpy as np

from .._types import Floats
from .records import Record, filled
from .request import LineError, shown

_WORDS = ("total", "sum", "gesamt", "somme", "totaal", "average", "mean", "итого", "合計", "合计")
_WORD = (
    r"(?:grand |sub-?)?total[se]?|sum|summe|gesamt(?:summe|ergebnis)?|somme|suma|totaal"
    r"|average|mean|итого|合計|合计"
)
_LABEL = re.compile(rf"\W*(?:{_WORD})\W*", re.I)
_MENTION = re.compile(rf"\b(?:{_WORD})\b", re.I)
# Among fewer values, as in 1, 2, 3, the last is too often the sum by chance.
_FEWEST_UNLABELLED = 5
_MOST_MENTIONS = 100


class TotalsWatch:
    """Notes the signs of a totals row during the scan, to judge them once the numbers are in."""

    def __init__(self) -> None:
        self._count = 0
        self._last: list[Record] = []
        self._mentions: list[tuple[int, int, str]] = []  # Row, line and the cell's text.

    def see(self, batch: list[Record]) -> None:
        """Look at the next rows."""
        if len(batch[0][1]) > 1 and len(self._mentions) < _MOST_MENTIONS:
            text = " ".join(chain.from_iterable(cells for _, cells in batch)).lower()
            if any(word in text for word in _WORDS):
                for row, (line, cells) in enumerate(batch, start=self._count):
                    if label := next(filter(_MENTION.search, cells), None):
                        self._mentions.append((row, line, label))
        self._count += len(batch)
        self._last = (self._last + batch[-2:])[-2:]

    def check(self, values: Floats, weights: Floats | None, position: int) -> None:
        """Raise if a row is a total. `values` has NaN where the cell at `position` is missing."""
        if self._count < 2:
            return
        # "Total" can be a brand or a category, so a label alone counts only at the very end.
        at_end = bool(self._mentions) and self._mentions[0][0] == self._count - len(self._mentions)
        for row, line, label in self._mentions[:_MOST_MENTIONS]:
            summary = at_end and len(self._mentions) < self._count and _LABEL.fullmatch(label)
            others = values[:row] if row else values[1:]
            if not np.isnan(values[row]) and (summary or _is_sum(values[row], others, 2)):
                raise LineError(
                    line,
                    f"{shown(label)} marks a totals row, with the value {values[row]:.15g}. "
                    "Delete the row, or change the label if it is a real value.",
                )
        (_, previous), (line, last) = self._last
        # Sums typed under a table leave its first column of names or dates empty.
        bare = not last[0].strip() and previous[0].strip() and len(filled(last)) < len(previous)
        fewest = 2 if bare else _FEWEST_UNLABELLED
        columns = [values] if weights is None else [values, weights]
        if all(_is_sum(column[-1], column[:-1], fewest) for column in columns):
            raise LineError(
                line,
                f"{shown(last[position])} is the sum of the values above it, so this looks like "
                "a totals row. Delete the row, or move it up if it is a real value.",
            )


def _is_sum(value: float, others: Floats, fewest: int) -> bool:
    count = np.count_nonzero(others > 0)
    with np.errstate(over="ignore"):
        total = float(np.nansum(others))
    # A spreadsheet adds up the exact values but saves them rounded to cents.
    rounding = min(0.005 * math.sqrt(count), 1e-4 * value)
    return bool(count >= fewest) and math.isclose(value, total, abs_tol=max(0.0, rounding))
