"""Decide, for a whole column, whether the point or the comma is the decimal mark."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from .cells import parse_number
from .request import LineError, option, shown
from .scanning import Block

_PUNCTUATION = re.compile("[.,．，]")


@dataclass(frozen=True)
class DecimalMark:
    """A decimal mark and, for messages, why it was chosen."""

    sign: str
    reason: str


def proven_mark(blocks: list[Block]) -> DecimalMark | None:
    """The mark shown by the first cell that is a number under only one of the two."""
    for line, cell in _punctuated(blocks):
        with_point, with_comma = parse_number(cell, "."), parse_number(cell, ",")
        if (with_point is None) != (with_comma is None):
            return DecimalMark("." if with_point else ",", f"as in {shown(cell)} on line {line}")
    return None


def assumed_mark(blocks: list[Block], separator: str, label: str) -> DecimalMark:
    """The point, for a column that proves neither mark, unless that could be a misreading."""
    point_is_safe = None
    for line, cell in _punctuated(blocks):
        if point_is_safe is None:
            point_is_safe = separator == "," or (separator != ";" and _has_fixed_decimals(blocks))
        if "," not in cell and point_is_safe:
            continue
        with_point, with_comma = parse_number(cell, "."), parse_number(cell, ",")
        if with_point and with_comma and with_point != with_comma:
            raise LineError(
                line,
                f"{shown(cell)} in {label} is ambiguous, and no other cell settles it. "
                f"Use {option('decimal', '.')} if it means {with_point[0]:g}, "
                f"or {option('decimal', ',')} if it means {with_comma[0]:g}.",
            )
    return DecimalMark(".", "by default")


def _punctuated(blocks: list[Block]) -> Iterator[tuple[int, str]]:
    for block in blocks:
        if _PUNCTUATION.search(block.joined):
            cells = zip(block.lines.tolist(), block.cells(), strict=True)
            yield from ((line, cell) for line, cell in cells if _PUNCTUATION.search(cell))


def _has_fixed_decimals(blocks: list[Block]) -> bool:
    """Whether the numbers look like a program's `%.3f`, and not like thousands.

    `1.250` looks like thousands beside `980` or `€`, or if all the others end in 0 too.
    """
    all_round = True
    for block in blocks:
        for cell in block.cells():
            if not ("." in cell and cell.replace(".", "").isdigit()):
                number = parse_number(cell, ".")
                if number is None:
                    continue
                if number[1] or "." not in cell:
                    return False
            all_round = all_round and cell.rstrip().endswith("0")
    return not all_round
