"""One pass over the rows: keep the chosen columns' text and check each row's shape."""

import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from .cells import is_datum, is_number
from .decoding import Text
from .header import header_keys
from .layout import Layout
from .messages import BadRows, LineError, shown
from .records import NO_SEPARATOR, Record, filled, line_after, records
from .totals import TOTAL_WORDS, TotalsWatch

_BLOCK_CHARACTERS = 2**16
JOINER = "\0"  # Decoding leaves none in the text.
_TO_SHAPE = bytes.maketrans(b"23456789", b"11111111")


@dataclass(frozen=True)
class Block:
    """Consecutive cells of one column, joined because a string for each costs 50 bytes more."""

    joined: str
    lines: NDArray[np.int32]

    def cells(self) -> list[str]:
        """The cells, in the order of `lines`."""
        return self.joined.split(JOINER)

    def shapes(self) -> list[bytes]:
        """The cells with 1 for each digit but 0. Shapes are few, and each is read in one way."""
        return self.joined.encode().translate(_TO_SHAPE).split(JOINER.encode())


def scan(
    text: Text, layout: Layout, positions: list[int], totals: TotalsWatch, bad_rows: BadRows
) -> list[list[Block]]:
    """Return the blocks of each column in `positions`, and show the rows to `totals`."""
    columns: list[list[Block]] = [[] for _ in positions]
    tops = [*(filled(cells)[0] for cells in layout.top), *map(layout.name, positions)]
    top_words = {word.strip().lower() for word in tops if word and not is_datum(word)}
    line = layout.first_line
    with text.lines() as rest:
        for _ in range(line - 1):
            rest.readline()
        while chunk := rest.read(_BLOCK_CHARACTERS) + rest.readline():
            count, lowered = chunk.count("\n"), chunk.lower()
            repeats = _holds_any(lowered, top_words)
            mentions = layout.width > 1 and _holds_any(lowered, TOTAL_WORDS)
            picked = None if repeats or mentions else _cut_columns(chunk, count, layout, positions)
            if picked:
                lines = np.arange(line, line := line + count, dtype=np.int32)
                rows = list(records(chunk.rsplit("\n", 3)[-3:-1], layout.separator, line - 2))
            else:
                # A quoted cell may run on past the chunk.
                source = chain(io.StringIO(chunk), rest)
                rows = list(
                    records(source, layout.separator, line, count=count + (chunk[-1] != "\n"))
                )
                line = line_after(rows[-1])
                kept = _without_tops(rows, layout, top_words) if repeats else rows
                rows = list(_aligned(kept, layout, max(positions), bad_rows))
                lines = np.array([number for number, _ in rows], dtype=np.int32)
                picked = [JOINER.join([cells[at] for _, cells in rows]) for at in positions]
            totals.see(rows, mentions)
            for blocks, joined in zip(columns, picked, strict=True):
                blocks += [Block(joined, lines)] if rows else []
    return columns


def _holds_any(text: str, words: Iterable[str]) -> bool:
    """Whether one of them stands as a word. The quickest tests come first."""
    found = (re.escape(word) for word in words if word[0] in text and word in text)
    return any(re.search(rf"{word}(?!\w)(?<!\w{word})", text) for word in found)


def _cut_columns(chunk: str, count: int, layout: Layout, positions: list[int]) -> list[str] | None:
    """The joined columns, ten times as fast as by `csv`; None unless each line is one full row."""
    separator, blank = layout.separator, rf'\n[\s"{re.escape(layout.separator)}]*\n'
    if count < 2 or chunk[-1] != "\n" or separator == " " or re.search(blank, "\n" + chunk):
        return None
    if layout.width == 1 and '"' not in chunk and separator not in chunk:
        return [chunk[:-1].replace("\n", JOINER)]
    data = np.frombuffer(bytearray(chunk.encode()), np.uint8)
    is_end = (data == separator.encode()[0]) | (data == ord("\n"))
    if '"' in chunk:
        is_quote = data == ord('"')
        quotes = np.flatnonzero(is_quote)
        if not (is_end | is_quote)[np.append(quotes[::2] - 1, quotes[1::2] + 1)].all():
            return None  # A quote that neither starts nor ends a cell.
        is_end &= ~np.logical_xor.accumulate(is_quote)
    ends = np.flatnonzero(is_end)
    if data[ends].tobytes() != f"{separator * (layout.width - 1)}\n".encode() * count:
        return None
    data[ends], lengths = ord(JOINER), np.diff(ends, prepend=-1)
    wanted = (np.tile(np.arange(layout.width) == at, count) for at in positions)
    joined = [data[np.repeat(cells, lengths)][:-1].tobytes().decode() for cells in wanted]
    return None if any('""' in cells for cells in joined) else [c.replace('"', "") for c in joined]


def _without_tops(rows: list[Record], layout: Layout, top_words: set[str]) -> Iterator[Record]:
    """Drop the titles and the header where they come again, as in exports that were joined."""
    for line, cells in rows:
        if top_words.isdisjoint(map(str.lower, map(str.strip, cells))):
            yield line, cells
        elif not layout.repeats_top(cells):
            headers = set(header_keys(filled(cells))) & set(header_keys(layout.names))
            if headers and len(filled(cells)) > 1 and not any(map(is_datum, cells)):
                raise LineError(
                    line,
                    f"{shown(', '.join(cells))} starts a table whose columns differ from those on "
                    f"line {layout.header_line}. Give both the same columns, in the same order.",
                )
            yield line, cells


def _aligned(rows: Iterable[Record], layout: Layout, last: int, bad: BadRows) -> Iterator[Record]:
    width, length = layout.width, layout.row_length
    for row in rows:
        line, cells = row
        if len(cells) == width == length and cells[0].strip():
            yield row
        elif not filled(cells):
            if cells == [""] and layout.separator == NO_SEPARATOR:
                yield row  # `""` is how pandas writes a missing value in a lone column.
        elif fix := _fix_for_length(cells, layout, last):
            usual = (
                f"the header on line {layout.header_line} has" if layout.names else "most rows have"
            )
            found = f"{shown(layout.separator.join(cells))} has {len(cells)} cell" + "s" * (
                len(cells) > 1
            )
            bad.add(line, f"{found} but {usual} {width}, so its columns may be shifted. {fix}.")
        else:
            yield row


def _fix_for_length(cells: list[str], layout: Layout, last_wanted: int) -> str | None:
    """Accept a row of an unusual length only if its numbers cannot have shifted."""
    count, width = len(cells), layout.width
    if count >= width:
        # An empty last cell can still be the sign of a shift: `Ann,1,234,` under three names.
        harmless = count <= layout.row_length or layout.separator == " " or width == 1
        if harmless and not filled(cells[width:]):
            return None
        return "Put quotes around any cell that contains the separator, and name every column"
    last_numeric = max(layout.numeric | {last_wanted})
    only_unnamed_lost = bool(layout.names) and not any(layout.names[count:])
    if count > last_numeric and (
        only_unnamed_lost or (layout.rows_may_end_early and is_number(cells[last_numeric]))
    ):
        return None
    return "Add the missing separators, or delete the line if it is not a row of the table"
