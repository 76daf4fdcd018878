"""Find a column by its name, or the only one that can hold the values."""

import re
from difflib import get_close_matches

from .cells import is_number, parse_number
from .header import header_keys, sounds_like_values
from .layout import Layout
from .messages import LineError, option, shown, some_of
from .request import name_key

_LABEL_HEADER = re.compile(
    r"(.*[\W_])?(id|index|no|nr|year|zip|postcode|qty|quantity|age)\W*", re.I
)
_YEAR = re.compile(r"(19|20)\d\d(\.0)?")
# A sum of money within text, as in "from 4500" or "$12/night", but not "A-1042".
_AMOUNT = re.compile(r"[$£€¥₹] ?\d|\d ?[$£€]|(?<![\w#/:.,-])\d[\d.,]{2}")
_DATE = re.compile(r"\d[-/.]\d\d?[-/.]\d|\d:\d\d|^\D*(\d\d?\D+)?(19|20)\d\d(-\d\d)?$")


def find_column(name: str, option_name: str, layout: Layout) -> int:
    """The position of the column with this header, or with this number counted from 1."""
    keys, key = header_keys(layout.names), name_key(name)
    matches = [at for at, candidate in enumerate(keys) if candidate == key]
    if len(matches) > 1:
        exact = [at for at in matches if layout.names[at] == name.strip()]
        if len(exact) == 1:
            return exact[0]
        raise LineError(
            layout.header_line,
            f"the header {shown(name)} is duplicated, in columns "
            f"{' and '.join(str(at + 1) for at in matches)}. Rename one, or pick by number, "
            f"as in {option(option_name, str(matches[0] + 1))}.",
        )
    if matches:
        return matches[0]
    if key.isdecimal():
        if 1 <= int(key) <= layout.width:
            return int(key) - 1
        raise ValueError(f"there is no column {key}. Give a number from 1 to {layout.width}.")
    if not layout.names:
        raise LineError(
            layout.first_line,
            f"there is no column {shown(name)}, as the rows start here with no header. Add one, "
            f"or pick the column by its number, as in {option(option_name, '1')}.",
        )
    nearest = get_close_matches(key, keys, n=1) or [other for other in keys if key in other]
    hint = f" Did you mean {shown(layout.names[keys.index(nearest[0])])}?" if nearest else ""
    raise LineError(
        layout.header_line,
        f"there is no column {shown(name)}.{hint} The columns are "
        f"{listed(layout, list(range(len(keys))))}. Give one of these names or numbers.",
    )


def only_numeric(layout: Layout, taken: list[int], keyword: str = "column") -> int:
    """The one column, outside `taken`, that may hold the values. `keyword` would name it."""
    free = [at for at in range(layout.width) if at not in taken]
    if not free:
        raise ValueError("every column is named as something else. Add a column of values.")
    if len(free) == 1:
        return free[0]
    # A column of unreadable prices, or one that starts empty, must not lose to a column of counts.
    candidates = [
        at
        for at in free
        if (at in layout.numeric and not _is_row_index(layout, at))
        or sounds_like_values(layout.name(at) or "")
        or (layout.name(at) and not layout.sample_is_whole and not layout.sample_of(at))
    ]
    if len(candidates) == 1 and not sounds_like_values(layout.name(only := candidates[0]) or ""):
        cells = layout.sample_of(only)
        years = len(set(cells)) > 1 and all(map(_YEAR.fullmatch, cells))
        if years or _LABEL_HEADER.fullmatch(layout.name(only) or ""):
            candidates = free
        elif not any(number[1] for cell in cells if (number := parse_number(cell, "."))):
            candidates = [at for at in free if at == only or _has_amounts(layout, at)]
    if len(candidates) == 1:
        return candidates[0]
    cause = "several columns may hold the values" if candidates else "no column holds numbers"
    raise LineError(
        layout.header_line or layout.first_line,
        f"{cause}: {listed(layout, candidates or free)}. "
        f"Pick one by name or number with {option(keyword, 'NAME')}.",
    )


def _has_amounts(layout: Layout, at: int) -> bool:
    """Whether most cells of a column are text with a sum of money in it."""
    cells = layout.sample_of(at)
    amounts = [c for c in cells if _AMOUNT.search(c) and not (_DATE.search(c) or is_number(c))]
    return 2 * len(amounts) >= len(cells) > 0


def _is_row_index(layout: Layout, at: int) -> bool:
    """Whether this is the unnamed first column in which pandas and R number the rows."""
    if at > 0 or not layout.names or layout.name(0):
        return False
    cells = layout.sample_of(0)
    return any(cells == [str(start + row) for row in range(len(cells))] for start in (0, 1))


def listed(layout: Layout, positions: list[int]) -> str:
    """Columns by name and number, for a message."""
    names = {at + 1: layout.name(at) for at in positions}
    return some_of([f"{shown(name)} ({n})" if name else f"column {n}" for n, name in names.items()])
