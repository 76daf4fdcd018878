"""Rows of cells, each with the line it starts on."""

import csv
from collections.abc import Iterable, Iterator

from .messages import LineError

# The separator of a file with one column: a control character that text does not contain.
NO_SEPARATOR = "\x1f"

Record = tuple[int, list[str]]


def records(
    lines: Iterable[str], separator: str, first_line: int = 1, *, count: int | None = None
) -> Iterator[Record]:
    """Split lines into cells. With `count`, stop at the row that uses up so many lines.

    Without it the lines are a sample, which may end within a quoted cell.
    """
    reader = csv.reader(
        lines, delimiter=separator, skipinitialspace=separator != NO_SEPARATOR, strict=bool(count)
    )
    line = first_line
    try:
        for cells in reader:
            yield line, cells
            line = first_line + reader.line_num
            if count and reader.line_num >= count:
                return
    except csv.Error as error:
        if "field limit" in str(error):
            cause = f"a cell is longer than {csv.field_size_limit():,} characters"
            fix = "Close any quote that opens here, and put one value on each line"
        else:
            cause = 'a quote (") opens a cell but does not close at its end'
            fix = 'Close or remove it, and write "" for a quote inside a quoted cell'
        raise LineError(line, f"{cause}. {fix}.") from None


def line_after(row: Record) -> int:
    """The line on which the next row starts."""
    return row[0] + 1 + "".join(row[1]).count("\n")


def filled(cells: list[str]) -> list[str]:
    """The cells that are not blank."""
    return [cell for cell in cells if cell.strip()]
