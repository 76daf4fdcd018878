"""One pass over the rows: keep the chosen columns' text and check each row's shape."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from .cells import is_number
from .decoding import Text
from .layout import Layout
from .records import NO_SEPARATOR, Record, filled, records
from .request import LineError, shown
from .totals import TotalsWatch

_BLOCK_ROWS = 512
JOINER = "\0"  # Decoding leaves none in the text.


@dataclass(frozen=True)
class Block:
    """Consecutive cells of one column, joined because a string for each costs 50 bytes more."""

    joined: str
    lines: NDArray[np.int32]

    def cells(self) -> list[str]:
        """The cells, in the order of `lines`."""
        return self.joined.split(JOINER)


def scan(
    text: Text, layout: Layout, positions: list[int], totals: TotalsWatch
) -> list[list[Block]]:
    """Return the blocks of each column in `positions`, and show every row to `totals`."""
    columns: list[list[Block]] = [[] for _ in positions]
    rows = _aligned_rows(text, layout, max(positions))
    while batch := list(islice(rows, _BLOCK_ROWS)):
        lines = np.array([line for line, _ in batch], dtype=np.int32)
        for blocks, at in zip(columns, positions, strict=True):
            blocks.append(Block(JOINER.join([cells[at] for _, cells in batch]), lines))
        totals.see(batch)
    return columns


def _aligned_rows(text: Text, layout: Layout, last_wanted: int) -> Iterator[Record]:
    width, length = layout.width, layout.row_length
    with text.lines() as lines:
        body = islice(lines, layout.first_line - 1, None)
        for record in records(body, layout.separator, layout.first_line):
            line, cells = record
            if len(cells) == width == length and cells[0].strip():
                yield record
            elif filled(cells):
                yield line, _aligned(line, cells, layout, last_wanted)
            elif cells == [""] and layout.separator == NO_SEPARATOR:
                yield record  # `""` is how pandas writes a missing value in a lone column.


def _aligned(line: int, cells: list[str], layout: Layout, last_wanted: int) -> list[str]:
    """Accept a row of an unusual length only if its numbers cannot have shifted."""
    count, width = len(cells), layout.width
    if count >= width:
        # An empty last cell can still be the sign of a shift: `Ann,1,234,` under three names.
        harmless = count <= layout.row_length or layout.separator == " " or width == 1
        if harmless and not filled(cells[width:]):
            return cells
        fix = "Put quotes around any cell that contains the separator, and name every column"
    else:
        last_numeric = max(layout.numeric | {last_wanted})
        only_unnamed_lost = bool(layout.names) and not any(layout.names[count:])
        if count > last_numeric and (
            only_unnamed_lost or (layout.rows_may_end_early and is_number(cells[last_numeric]))
        ):
            return cells
        fix = "Add the missing separators, or delete the line if it is not a row of the table"
    expected = f"the header on line {layout.header_line} has" if layout.names else "most rows have"
    raise LineError(
        line,
        f"{shown(layout.separator.join(cells))} has {count} {'cell' if count == 1 else 'cells'} "
        f"but {expected} {width}, so its columns may be shifted. {fix}.",
    )
