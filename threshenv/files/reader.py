"""Read a column of values from a file: the steps, in order."""

import os

from .column import ValueColumn, without_missing
from .conversion import ColumnConverter
from .decimal_mark import DecimalMark, assumed_mark, proven_mark
from .decoding import load_text
from .layout import Layout, find_layout
from .request import LineError, Request
from .scanning import Block, scan
from .selection import choose_columns
from .totals import TotalsWatch


def read_values(
    path: str | os.PathLike[str],
    *,
    column: str | None = None,
    weights: str | None = None,
    decimal: str | None = None,
) -> ValueColumn:
    """Read values from CSV, TSV or one number a line, gzipped or not.

    Args:
        path: The file.
        column: The values' header, or their column's number counted from 1. Needed only if
            several columns hold numbers.
        weights: The same for a column of counts or shares, if the file is a histogram.
        decimal: "." or ",". Needed only if the numbers leave it open.

    Raises:
        ValueError: If the content is wrong or ambiguous. The message gives the line and the fix.
        OSError: If the file cannot be opened.
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(
            f"path must name a file, but is of type {type(path).__name__}. Pass arrays as values=."
        )
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}.")
    request = Request(_column_name(column, "column"), _column_name(weights, "weights"), decimal)
    file = os.fspath(path)
    try:
        return _read(os.path.expanduser(file), request)
    except ValueError as error:
        raise ValueError(f"{file}{',' if isinstance(error, LineError) else ':'} {error}") from None
    except OSError as error:
        reason = (error.strerror or str(error)).lower()
        raise type(error)(f"{file}: {reason}. Give the path of a readable file.") from None


def _column_name(name: object, role: str) -> str | None:
    if name is None:
        return None
    if isinstance(name, bool) or not isinstance(name, str | int) or not str(name).strip():
        raise ValueError(
            f"with a file, {role} must be a column's header or its number counted from 1, "
            f"not {name!r:.60}."
        )
    return str(name)


def _read(path: str, request: Request) -> ValueColumn:
    text = load_text(path, request.names)
    layout = find_layout(text, request)
    positions = choose_columns(layout, request)
    totals = TotalsWatch()
    columns = scan(text, layout, positions, totals)
    del text  # The largest thing in memory, and no longer needed.

    labels = [layout.label(at) for at in positions]
    marks = _decimal_marks(columns, labels, layout, request)
    values, *rest = (
        ColumnConverter(mark, label, allow_percent=index > 0).convert(blocks)
        for index, (blocks, mark, label) in enumerate(zip(columns, marks, labels, strict=True))
    )
    del columns
    weights = rest[0] if rest else None
    totals.check(values, weights, positions[0])
    try:
        return without_missing(values, weights, layout.name(positions[0]))
    except ValueError as error:
        raise ValueError(f"in {labels[0]}, {error}") from None


def _decimal_marks(
    columns: list[list[Block]], labels: list[str], layout: Layout, request: Request
) -> list[DecimalMark]:
    if request.decimal:
        return [DecimalMark(request.decimal, "as requested")] * len(columns)
    proven = [proven_mark(blocks) for blocks in columns]
    # Prices such as 9.99 also settle what a count of 1,200 beside them means.
    shared = next(filter(None, proven), None)
    return [
        own or shared or assumed_mark(blocks, layout.separator, label)
        for own, blocks, label in zip(proven, columns, labels, strict=True)
    ]
