"""Turn the columns' text into floats, with NaN for what is missing."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._types import Floats
from .cells import TYPED_POINT, explain_non_number, is_datum, is_missing, is_number, parse_number
from .decimal_mark import DecimalMark, assumed_mark, proven_mark
from .layout import Layout
from .messages import BadRows, LineError, shown, some_of
from .request import name_key
from .scanning import JOINER, Block

_NOT_DIGITS = {m: bytes(set(range(256)) - set(f"0123456789{m}{JOINER}".encode())) for m in ".,"}


@dataclass(frozen=True)
class Column:
    """A column to read, and what it may hold besides numbers that are not negative."""

    at: int
    percent: bool = False
    feature: bool = False  # Negative numbers, or else categories.
    words: Mapping[str, float] = field(default_factory=dict)  # By `name_key`.


def convert(
    columns: Sequence[Column],
    cells: list[list[Block]],
    layout: Layout,
    decimal: str | None,
    bad_rows: BadRows,
    advise: Callable[[str], None],
) -> list[Any]:
    """An array for each column."""
    words = [_share_of_words(b) if c.feature else 0 for c, b in zip(columns, cells, strict=True)]
    asked = decimal and DecimalMark(decimal, "as requested")
    marks = [asked or proven_mark([] if w else b) for b, w in zip(cells, words, strict=True)]
    # Prices such as 9.99 also show what a count of 1,200 beside them means.
    beside = next((mark.sign for mark in marks if mark), "")
    arrays: list[Any] = []
    for column, blocks, mark, share in zip(columns, cells, marks, words, strict=True):
        label = layout.label(column.at)
        if 0 < share < 0.5:
            advise(f"{label} is mostly numbers, but was read as categories: {share:.0%} is text.")
        if share:
            arrays.append(_categories(blocks))
        else:
            mark = mark or assumed_mark(blocks, layout.separator, beside, label, advise)
            converter = _Converter(column, mark, label, bad_rows)
            arrays.append(np.concatenate([np.empty(0), *map(converter.convert, blocks)]))
    return arrays


def _share_of_words(blocks: list[Block]) -> float:
    """Among the cells that are not missing; but 0 up to a fifth, which are taken for mistakes."""
    shapes = Counter(map(bytes.decode, chain.from_iterable(map(Block.shapes, blocks))))
    total = sum(count for shape, count in shapes.items() if not is_missing(shape))
    words = sum(count for shape, count in shapes.items() if shape.strip() and not is_datum(shape))
    return words / total if 5 * words > total else 0


def _categories(blocks: list[Block]) -> NDArray[np.str_]:
    """Cells that differ only in case or spacing get the first one's spelling."""
    cells = [cell for block in blocks for cell in block.cells()]
    first: dict[str, str] = {}
    spellings = {
        cell: first.setdefault(name_key(cell), cell.strip().replace(TYPED_POINT, "."))
        for cell in dict.fromkeys(cells)
        if not is_missing(cell)
    }
    return np.array([spellings.get(cell, "") for cell in cells], dtype=str)


def _floats(text: bytes) -> Floats:
    """What `float` makes of each joined cell, with NaN for an empty one."""
    data = np.frombuffer(text + b"\0", np.uint8)
    ends, points = np.flatnonzero(data == 0), np.flatnonzero(data == ord("."))
    lengths, owners = np.diff(ends, prepend=-1) - 1, np.searchsorted(ends, points)
    short = lengths.max() <= 15 and not text.translate(None, b"0123456789.\0")
    if not (short and np.diff(owners).all() and (lengths[owners] > 1).all()):
        return np.array([float(cell or "nan") for cell in text.split(b"\0")])
    # Integers parse five times as fast. Both terms are exact, so the quotient rounds as `float`.
    digits = text.translate(bytes.maketrans(b"\0", b" "), b".")
    numbers = np.full(ends.size, np.nan)
    numbers[lengths > 0] = np.fromstring(b"0 " + digits, np.int64, sep=" ")[1:]
    numbers[owners] /= (10 ** np.arange(15, dtype=np.int64))[ends[owners] - points - 1]
    return numbers


class _Converter:
    """Converts one column, and checks that its cells agree on the decimal mark and the unit."""

    def __init__(self, column: Column, mark: DecimalMark, label: str, bad_rows: BadRows) -> None:
        self._column, self._mark, self._label, self._bad_rows = column, mark, label, bad_rows
        self._units: dict[str, int] = {}  # The line on which each was first seen.
        self._parse = lru_cache(maxsize=2**16)(self._parse_anew)  # Cells and shapes repeat.

    def convert(self, block: Block) -> Floats:
        block = Block(block.joined.replace(TYPED_POINT, self._mark.sign), block.lines)
        numbers = self._plain_numbers(block)
        if numbers is None:
            numbers = self._decorated_numbers(block)
        wrong = np.flatnonzero(np.isinf(numbers) | (numbers < 0) & (not self._column.feature))
        cells = block.cells() if wrong.size else []
        for at in wrong:
            cause = "is too large to be finite" if np.isinf(numbers[at]) else "is negative"
            problem = f"{cause}. Correct it or empty the cell."
            numbers[at] = self._reject(cells[at], int(block.lines[at]), problem)
        return numbers + 0.0  # Turns -0.0 into 0.0.

    def _plain_numbers(self, block: Block) -> Floats | None:
        """The fastest way, for a block of bare numbers; None if any cell is not one."""
        text = block.joined.encode()
        # Beyond these characters `float` accepts too much, such as "1_0" and "inf".
        extra = text.translate(None, f"0123456789eE+- {self._mark.sign}{JOINER}".encode())
        try:
            numbers = None if extra or "%" in self._units else _floats(text.replace(b",", b"."))
        except ValueError:
            return None
        if numbers is not None and not np.isnan(numbers).all():
            self._units.setdefault("", int(block.lines[np.argmin(np.isnan(numbers))]))
        return numbers

    def _decorated_numbers(self, block: Block) -> Floats:
        """Keep just the digits of cells whose shape allows it, and read the others one by one."""
        shapes = block.shapes()
        numbers: list[Any] = self._digits(block.joined.encode()).split(JOINER.encode())
        if others := {shape for shape in set(shapes) if not self._is_its_digits(shape)}:
            cells, lines = block.cells(), block.lines.tolist()
            for at in [at for at, shape in enumerate(shapes) if shape in others]:
                numbers[at] = self._convert_cell(cells[at], lines[at])
        return np.fromiter(map(float, numbers), np.float64, len(numbers))

    def _digits(self, text: bytes) -> bytes:
        return text.translate(None, _NOT_DIGITS[self._mark.sign]).replace(b",", b".")

    def _is_its_digits(self, shape: bytes) -> bool:
        number, unit = self._parse(shape.decode()) or (None, None)
        digits = self._digits(shape)
        return (
            unit in self._units
            and digits.replace(b".", b"", 1).isdigit()
            and float(digits) == number
        )

    def _parse_anew(self, cell: str) -> tuple[float, str | None] | None:
        if (word := name_key(cell)) in self._column.words:
            return self._column.words[word], None
        return (np.nan, None) if is_missing(cell) else parse_number(cell, self._mark.sign)

    def _convert_cell(self, cell: str, line: int) -> float:
        parsed = self._parse(cell)
        if parsed is None:
            return self._reject(cell, line, self._explain(cell, line))
        number, unit = parsed
        if unit == "%" and not self._column.percent:
            return self._reject(cell, line, "is a percentage. Write it as a plain number.")
        if unit is not None and unit not in self._units:
            for other, other_line in self._units.items():
                # A bare number beside "$5" is in dollars, but one beside "5%" may be a fraction.
                if (unit and other and unit.lower() != other.lower()) or "%" in (unit, other):
                    raise LineError(
                        line,
                        f"{shown(cell)} in {self._label} is not in the unit of line {other_line} "
                        f"({other or 'a plain number'}). Convert the column to one unit.",
                    )
            self._units[unit] = line
        return number

    def _explain(self, cell: str, line: int) -> str:
        if is_number(cell):
            problem = (
                f"does not fit the decimal mark {self._mark.sign!r} ({self._mark.reason}). Use one "
                "decimal mark in the whole column, and give that one to --decimal (decimal=)."
            )
            if self._mark.reason != "as requested":  # Else the first cell would pick who is bad.
                raise LineError(line, f"{shown(cell)} in {self._label} {problem}")
            return problem
        if self._column.words:
            return f"is not a number, nor one of {some_of([*self._column.words], 9)}. Correct it."
        return explain_non_number(cell)

    def _reject(self, cell: str, line: int, problem: str) -> float:
        self._bad_rows.add(line, f"{shown(cell)} in {self._label} {problem}")
        return np.nan
