"""The shape of a table, as its first lines show it."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from .cells import is_datum, is_number, is_unit
from .decoding import Text
from .header import find_header, is_comment
from .records import Record, filled, records
from .request import LineError, Request, shown
from .separator import declared_separator, find_separator

SAMPLE_LINES = 500


@dataclass(frozen=True)
class Layout:
    """Where a table's rows start and what its columns are. Lines count from 1."""

    separator: str
    names: list[str]  # Empty without a header.
    header_line: int  # 0 without a header.
    first_line: int
    sample: list[list[str]]  # The first rows that are not blank.
    sample_is_whole: bool

    @cached_property
    def width(self) -> int:
        """The number of columns."""
        return len(self.names) or self._usual_length

    @cached_property
    def row_length(self) -> int:
        """The number of cells in a row: more than `width` if rows end with a separator."""
        return max(self.width, self._usual_length)

    @cached_property
    def numeric(self) -> set[int]:
        """The columns that hold a number in the sample."""
        return {at for at in range(self.width) if any(map(is_number, set(self.sample_of(at))))}

    @cached_property
    def rows_may_end_early(self) -> bool:
        """Whether a short row can have left off its last cells, rather than show a wrong header."""
        return self.separator != " " and any(len(cells) >= self.width for cells in self.sample)

    @cached_property
    def _usual_length(self) -> int:
        return Counter(map(len, self.sample)).most_common(1)[0][0] if self.sample else 1

    def name(self, at: int) -> str | None:
        """A column's header, if it has one."""
        return (self.names[at] or None) if self.names else None

    def label(self, at: int) -> str:
        """A column as messages call it."""
        name = self.name(at)
        return f"column {shown(name) if name else at + 1}"

    def sample_of(self, at: int) -> list[str]:
        """The first cells of a column."""
        return [cells[at].strip() for cells in self.sample if at < len(cells)]


def find_layout(text: Text, request: Request) -> Layout:
    """Work out the separator, the header and the first line of values."""
    top, is_whole = _top_lines(text)
    separator = declared_separator(top[0]) if top else None
    if separator:
        top[0] = "\n"
    else:
        separator = find_separator(top, request)
    rows = [row for row in records(top, separator, strict=False) if filled(row[1])]
    if not rows:
        raise ValueError("the file is empty. Give at least one row with a number.")
    header = find_header(rows, request)
    if header is None:
        rows = _from_first_datum(rows)
        return Layout(separator, [], 0, rows[0][0], [cells for _, cells in rows], is_whole)

    header_line, names = header
    first_line = header_line + 1 + "".join(names).count("\n")
    rows = [row for row in rows if row[0] >= first_line]
    if not rows and is_whole:
        raise LineError(
            header_line,
            f"there are no rows below the header {shown(', '.join(filled(names)))}. "
            "Give at least one row with a number.",
        )
    if len(rows) > 1 and _is_units_row(rows[0][1], rows[1][1]):
        rows = rows[1:]
        first_line = rows[0][0]
    names = [name.strip() for name in names]
    if separator == " ":
        names = filled(names[1:] if names[0] == "#" else names)
    return Layout(separator, names, header_line, first_line, [c for _, c in rows], is_whole)


def _top_lines(text: Text) -> tuple[list[str], bool]:
    """The first lines, and whether they are all there is."""
    with text.lines() as lines:
        top = list(islice(lines, SAMPLE_LINES))
        return top, not lines.read(1)


def _from_first_datum(rows: list[Record]) -> list[Record]:
    """Drop the comments and the title above a table that has no header."""
    rows = [row for row in rows if not is_comment(row[1][0])]
    if not rows:
        raise ValueError("there are only comments. Give at least one row with a number.")
    for at, (_, cells) in enumerate(rows):
        if len(cells) > 1 or is_datum(cells[0]) or len(rows[-1][1]) == 1:
            return rows[at:]
    return rows


def _is_units_row(cells: list[str], next_cells: list[str]) -> bool:
    """Whether a row has units, and nothing else, where the next row has numbers."""
    above_numbers = [
        cell.strip() for cell, below in zip(cells, next_cells, strict=False) if is_number(below)
    ]
    return any(map(is_unit, above_numbers)) and not any(map(is_datum, cells))
