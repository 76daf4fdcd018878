"""Turn a column's text into floats, with NaN for what is missing."""

import re
from functools import lru_cache

import numpy as np

from .._types import Floats
from .cells import explain_non_number, is_datum, is_missing, is_number, parse_number
from .decimal_mark import DecimalMark
from .request import LineError, option, shown
from .scanning import JOINER, Block

# Beyond these characters `float` accepts too much, such as "1_0" and "inf".
_PLAIN = {mark: re.compile(rf"[0-9eE+\- {mark}{JOINER}]*") for mark in ".,"}


class ColumnConverter:
    """Converts one column, and checks that its cells agree on the decimal mark and the unit."""

    def __init__(self, mark: DecimalMark, label: str, *, allow_percent: bool) -> None:
        self._mark = mark
        self._label = label
        self._allow_percent = allow_percent
        self._units: dict[str, int] = {}  # The line on which each was first seen.
        self._parse = lru_cache(maxsize=2**16)(parse_number)  # Prices repeat.

    def convert(self, blocks: list[Block]) -> Floats:
        """Return a float for every cell."""
        return np.concatenate([np.empty(0), *map(self._convert_block, blocks)])

    def _convert_block(self, block: Block) -> Floats:
        numbers = self._plain_numbers(block)
        if numbers is None:
            numbers = np.array(list(map(self._convert_cell, block.cells(), block.lines.tolist())))
        wrong = np.flatnonzero((numbers < 0) | np.isinf(numbers))
        if wrong.size:
            at = wrong[0]
            cause = "is negative" if numbers[at] < 0 else "is too large to be finite"
            problem = f"{cause}. Correct it or empty the cell."
            raise self._error(block.cells()[at], int(block.lines[at]), problem)
        return numbers

    def _plain_numbers(self, block: Block) -> Floats | None:
        """The fast way, for a block of bare numbers; None if any cell needs a closer look."""
        if "%" in self._units or not _PLAIN[self._mark.sign].fullmatch(block.joined):
            return None
        cells = block.joined.replace(",", ".").split(JOINER)
        try:
            numbers = np.array([float(cell or "nan") for cell in cells])
        except ValueError:
            return None
        if any(cells):
            self._units.setdefault("", int(block.lines[np.argmin(np.isnan(numbers))]))
        return numbers

    def _convert_cell(self, cell: str, line: int) -> float:
        parsed = self._parse(cell, self._mark.sign)
        if parsed is None:
            if is_missing(cell):
                return np.nan
            raise self._error(cell, line, self._explain(cell))
        number, unit = parsed
        if unit not in self._units:
            self._check_new_unit(unit, cell, line)
            self._units[unit] = line
        return number

    def _explain(self, cell: str) -> str:
        if not is_number(cell):
            problem = explain_non_number(cell)
            if not (self._units or is_datum(cell) or re.search(r"\d", cell)):
                problem += f" If it is the header, name it with {option('column', 'NAME')}."
            return problem
        return (
            f"does not fit the decimal mark {self._mark.sign!r} ({self._mark.reason}). "
            "Use one decimal mark in the whole column, and give that one to --decimal (decimal=)."
        )

    def _check_new_unit(self, unit: str, cell: str, line: int) -> None:
        if unit == "%" and not self._allow_percent:
            raise self._error(cell, line, "is a percentage. Write it as a plain number.")
        for other, other_line in self._units.items():
            # A bare number beside "$5" is in dollars too, but one beside "5%" may be a fraction.
            if (unit and other and unit.lower() != other.lower()) or "%" in (unit, other):
                raise self._error(
                    cell,
                    line,
                    f"is not in the unit of line {other_line} ({other or 'a plain number'}). "
                    "Convert the column to one currency or unit.",
                )

    def _error(self, cell: str, line: int, problem: str) -> LineError:
        return LineError(line, f"{shown(cell)} in {self._label} {problem}")
