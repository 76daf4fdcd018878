"""Choose the column of values and the column of weights."""

from difflib import get_close_matches

from .header import header_keys, sounds_like_values
from .layout import Layout
from .request import LineError, Request, name_key, option, shown

_MOST_LISTED = 20


def choose_columns(layout: Layout, request: Request) -> list[int]:
    """Return the position of the values, followed by that of the weights if asked for."""
    weights = [] if request.weights is None else [_find(request.weights, "weights", layout)]
    if request.column is None:
        return [_only_numeric(layout, weights), *weights]
    values = _find(request.column, "column", layout)
    if values in weights:
        raise ValueError(
            f"{layout.label(values)} is named as both the values and the weights. "
            "Name two different columns."
        )
    return [values, *weights]


def _find(name: str, option_name: str, layout: Layout) -> int:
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
        f"{_listed(layout, list(range(len(keys))))}. Give one of these names or numbers.",
    )


def _only_numeric(layout: Layout, taken: list[int]) -> int:
    free = [at for at in range(layout.width) if at not in taken]
    if not free:
        raise ValueError("the only column is named as the weights. Add a column of values.")
    if len(free) == 1:
        return free[0]
    # A column of unreadable prices, or one that starts empty, must not lose to a column of counts.
    candidates = [
        at
        for at in free
        if (at in layout.numeric and not _is_row_index(layout, at))
        or sounds_like_values(layout.name(at) or "")
        or (layout.name(at) and not layout.sample_is_whole and not any(layout.sample_of(at)))
    ]
    if len(candidates) == 1:
        return candidates[0]
    cause = "several columns may hold the values" if candidates else "no column holds numbers"
    raise LineError(
        layout.header_line or layout.first_line,
        f"{cause}: {_listed(layout, candidates or free)}. "
        f"Pick one by name or number with {option('column', 'NAME')}.",
    )


def _is_row_index(layout: Layout, at: int) -> bool:
    """Whether this is the unnamed first column in which pandas and R number the rows."""
    if at > 0 or not layout.names or layout.name(0):
        return False
    cells = layout.sample_of(0)
    return any(cells == [str(start + row) for row in range(len(cells))] for start in (0, 1))


def _listed(layout: Layout, positions: list[int]) -> str:
    entries = [
        f"{shown(name)} ({at + 1})" if (name := layout.name(at)) else f"column {at + 1}"
        for at in positions[:_MOST_LISTED]
    ]
    more = len(positions) - len(entries)
    return ", ".join(entries) + (f" and {more} more" if more else "")
