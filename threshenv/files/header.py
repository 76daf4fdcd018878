"""Tell the header from the titles above it and the rows below it."""

import re

from .cells import is_datum, is_number
from .messages import LineError, option, shown
from .records import Record, filled
from .request import Request, name_key

_COMMENT = re.compile(r"#+ |#\w+:|```")
_VALUE_WORD = re.compile(
    r"(?<![a-z])([a-z]*(?:price|preis|prijs)|value|valuation|amount|bid|cost|wtp|msrp|prix|precio|"
    r"prezzo|pre[çc]o)s?(?![a-z])",
    re.I,
)
YEAR = re.compile(r"199\d|20[0-4]\d")


def is_comment(line: str) -> bool:
    """Whether a line is a remark. `#1042`, `#N/A` and a column named `#` are not."""
    return bool(_COMMENT.match(line))


def sounds_like_values(name: str) -> bool:
    """Whether a header holds a word such as "price". This only ever breaks a tie."""
    return bool(_VALUE_WORD.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def header_keys(cells: list[str]) -> list[str]:
    """The names by which a row's columns can be asked for."""
    return [name_key(cell) for cell in cells]


def find_header(rows: list[Record], request: Request) -> Record | None:
    """Find the header among the first rows that are not blank; None if there is none."""
    first_data = next((at for at, row in enumerate(rows) if _is_data(row[1])), len(rows))
    named = _named_header(rows, first_data, request)
    if named:
        return named
    if first_data < len(rows) and _has_numbers_for_names(rows[first_data:], request):
        above = rows[:first_data]
        if all(len(filled(cells)) < len(filled(rows[first_data][1])) for _, cells in above):
            return rows[first_data]
    for at in range(first_data + 1, len(rows) - 1):
        if _only_details_above(rows, at, named=False) and not _is_data(rows[at][1]):
            return rows[at]
    header = _likeliest([row for row in rows[:first_data] if not is_comment(row[1][0])])
    below = rows[first_data:]
    if header and len(header[1]) == 1 and below and all(len(filled(c)) > 1 for _, c in below):
        header = None  # A title over a table without a header.
    if header and len(header[1]) == 1 and _is_mistyped_value(header[1][0]):
        header = None
    if header is None:
        _refuse_years_on_top(below)
    return header


def _is_data(cells: list[str]) -> bool:
    return not is_comment(cells[0]) and any(map(is_datum, cells))


def _is_mistyped_value(cell: str) -> bool:
    """Whether a lone cell is like "12..5" or "about 12", and not like "x1" or "2024 sales"."""
    numbers = re.findall(r"\b\d+", cell)
    dated = re.search(r"[^\W\d]{2}", cell) and any(map(YEAR.fullmatch, numbers))
    return bool(numbers) and not dated and not sounds_like_values(cell)


def _named_header(rows: list[Record], first_data: int, request: Request) -> Record | None:
    if not request.names:
        return None
    matches = [
        rows[at]
        for at, (_, cells) in enumerate(rows)
        if request.names & set(header_keys(cells))
        and (at <= first_data or _only_details_above(rows, at, named=True))
    ]
    return max(matches, key=lambda row: len(filled(row[1])), default=None)


def _only_details_above(rows: list[Record], at: int, *, named: bool) -> bool:
    """Whether the rows above are export details, such as `Year,2024`, and cannot be data."""
    line, header = rows[at]
    set_apart = named and line > rows[at - 1][0] + 1
    return not is_comment(header[0]) and all(
        is_comment(cells[0])
        or (
            not is_datum(filled(cells)[0])
            and len(filled(cells)) <= 2
            and (set_apart or len(filled(cells)) < len(filled(header)))
        )
        for _, cells in rows[:at]
    )


def _has_numbers_for_names(rows: list[Record], request: Request) -> bool:
    """Whether the first row is pandas' `,0,1`, or holds a requested name such as `2024`."""
    cells = [cell.strip() for cell in rows[0][1]]
    numbered = ["", *map(str, range(len(cells) - 1))]
    if cells == numbered and len(rows) > 1 and rows[1][1][0].strip():
        return True
    return any(
        name in cells and name.isdecimal() and (name == "0" or YEAR.fullmatch(name))
        for name in request.columns.values()
    )


def _likeliest(candidates: list[Record]) -> Record | None:
    """Pick the fullest row of text. Among equals the first wins unless it looks like a title.

    Text in the first row of values is then refused; preferring the last would drop it unseen.
    """
    if not candidates:
        return None
    most = max(len(filled(cells)) for _, cells in candidates)
    header, *others = (row for row in candidates if len(filled(row[1])) == most)
    for row in others:
        upper, lower = " ".join(header[1]).strip(), " ".join(row[1]).strip()
        if _VALUE_WORD.fullmatch(upper) or re.search(r"\b\d", lower):
            continue
        short_name = sounds_like_values(lower) and len(lower.split()) <= 2 * most + 1
        set_apart = most == 1 and row[0] > header[0] + 1 and not sounds_like_values(upper)
        if short_name or set_apart:
            header = row
    return header


def _refuse_years_on_top(rows: list[Record]) -> None:
    """Refuse `product,2023,2024` above rows of prices: it may be a header or a row."""

    def only_years(cells: list[str]) -> bool:
        numbers = [cell.strip() for cell in cells if is_number(cell)]
        return bool(numbers) and all(map(YEAR.fullmatch, numbers))

    if len(rows) < 2 or len(filled(rows[0][1])) < 2:
        return
    line, cells = rows[0]
    if only_years(cells) and not any(only_years(below) for _, below in rows[1:]):
        year = next(cell.strip() for cell in cells if is_number(cell))
        raise LineError(
            line,
            f"{shown(year)} may be a header or a value. If it is a header, pick the column by its "
            f"name, as in {option('column', year)}. If it is a value, add a header above it.",
        )
