"""A log of offers, from arrays or from a file, checked."""

import os
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._types import Bools, Floats
from ...files.arrays import as_floats, complete_entries
from ...files.conversion import Column
from ...files.layout import Layout
from ...files.messages import LineError, option
from ...files.request import Request, name_key
from ...files.selection import listed, only_numeric
from ...files.table import open_table

_SELF_EVIDENT = {"sold": 1, "unsold": 0, "notsold": 0, "won": 1, "lost": 0}
_YES = "y t accepted bought ja wahr oui vrai sí si sim verdadero"
_NO = "n f rejected declined refused nein falsch non faux não nee falso"
# Keyed as headers are: in lower case and without spaces.
_WORDS = {"yes": 1, "no": 0, "true": 1, "false": 0, **_SELF_EVIDENT}
_WORDS |= dict.fromkeys(_YES.split(), 1) | dict.fromkeys(_NO.split(), 0)

_PREFIX = r"(?:n|no|num|number(?:of)?|total|is|was|units?)?"
_SOLD_HEADER = re.compile(
    _PREFIX + r"(?:sold|sales?|won|wins?|accept(?:ed|s)?|bought|purchase[ds]?|converted|"
    r"conversions?|success(?:es)?|outcome|result|verkauft|vendu|vendido)(?:count)?"
)
_OFFERS_HEADER = re.compile(_PREFIX + r"(?:offers|trials|attempts|quotes|offercount)")
# Beside outcomes these describe one listing; only beside counts of sales do they count offers.
_AUDIENCE_HEADER = re.compile(
    _PREFIX + r"(?:offered|shown|views|visit(?:or)?s|impressions|count|n)"
)
_TALLY_HEADER = re.compile(rf"count|n|freq(?:uency)?|{_OFFERS_HEADER.pattern}")
_PRICE_HEADER = re.compile(r"(?:offer(?:ed)?|quoted?)?price(?:offered|quoted)?")
# Under such a header, yes would mean that the offer did not sell.
_NEGATION = re.compile(
    r"(?:un|no|lost|loss|reject|declin|refus|churn|cancel|return|fail|abandon).*"
)


class Offers(NamedTuple):
    """Rows of a log. Without `offers`, a row is one offer and `sold` is 0 or 1."""

    prices: Floats
    sold: Floats
    offers: Floats | None = None


def offers_from_arrays(prices: Any, sold: Any, offers: Any) -> Offers:
    """Check arrays, which are paired by position. Entries with a part missing are left out."""
    columns = {
        "prices": as_floats(prices, "prices"),
        "outcomes": as_floats(sold, "sold", _WORDS | {"1": 1, "0": 0} if offers is None else None),
        **({} if offers is None else {"counts of offers": as_floats(offers, "offers")}),
    }
    complete, kept = complete_entries(**columns)
    log = Offers(*complete)
    for wrong, problem in _impossible(log, "offers="):
        if wrong.any():
            at = np.argmax(wrong)
            raise ValueError(f"sold[{np.flatnonzero(kept)[at]}] is {log.sold[at]:g}, but {problem}")
    return _not_empty(log)


def read_offers(path: str | os.PathLike[str], request: Request) -> Offers:
    """Read a file, finding by their headers the columns that the request leaves open."""
    with open_table(path, request) as table:
        layout, named = table.layout, table.named
        taken = list(named.values())
        sold = named["sold_column"] if "sold_column" in named else _sold_column(layout, taken)
        counts = [named["counts_column"]] if "counts_column" in named else []
        counts = counts or _counts_column(layout, sold, taken)
        price = named.get("price_column")
        price = _price_column(layout, [sold, *counts]) if price is None else price

        columns = table.read(Column(price), Column(sold, words=_WORDS), *map(Column, counts))
        outcomes = columns[1]
        if counts and _distinct(layout, sold) & _WORDS.keys():
            outcomes *= columns[2]  # A row such as "20, yes, 35" stands for 35 sales.
        for wrong, problem in _impossible(Offers(*columns), option("counts_column", "NAME")):
            mostly = wrong.sum() > max(1, wrong.size / 5)
            for row in np.flatnonzero(wrong):
                line = int(table.lines[row])
                cause = f"{layout.label(sold)} holds {outcomes[row]:g}, but {problem}"
                if mostly:
                    raise LineError(line, cause)  # A wrong column, and not a few mistakes.
                table.bad_rows.add(line, cause)
        log = _not_empty(Offers(*table.complete_rows(columns)))
        if not counts and log.sold.all() and np.isnan(outcomes).any():
            raise ValueError(
                f"{layout.label(sold)} has only sales and unknown outcomes. An empty cell means "
                "unknown: write 0 or no for an offer that did not sell."
            )
        unused = [] if counts else _headed(layout, _TALLY_HEADER, [price, sold])
        if unused:
            table.advise(
                f"each row was taken for one offer. If {layout.label(unused[0])} counts the "
                f"offers in a row, name it with {option('counts_column', 'NAME')}; then yes or no "
                "stands for all of them, and a number says how many sold."
            )
        roles = dict(zip(("sales", "offers"), [sold, *counts], strict=False))
        table.describe(log.prices, log.offers, **roles)
        return log


def outcome_columns(layout: Layout) -> list[int]:
    """The columns that say, by their header or by their words, which offers sold."""
    found, headed = [], _headed(layout, _SOLD_HEADER, [])
    for at in range(layout.width):
        cells = _distinct(layout, at)
        evident = (at in headed or cells & _SELF_EVIDENT.keys()) and _are_outcomes(cells)
        if evident or (at in headed and _counts_column(layout, at, [])):
            found.append(at)
    return found


def _sold_column(layout: Layout, taken: list[int]) -> int:
    free = [at for at in range(layout.width) if at not in taken]
    found = [at for at in outcome_columns(layout) if at in free]
    found = found or _headed(layout, _SOLD_HEADER, taken)
    if not found and layout.width == 2 and not _headed(layout, _NEGATION, taken):
        found = [at for at in free if _are_outcomes(_distinct(layout, at))]
    if len(found) != 1:
        raise LineError(
            layout.header_line or layout.first_line,
            f"it is not clear which column says what sold, among {listed(layout, found or free)}. "
            f"Pick one with {option('sold_column', 'NAME')}.",
        )
    return found[0]


def _counts_column(layout: Layout, sold: int, taken: list[int]) -> list[int]:
    """The column that counts the offers, if there is just one."""
    sales, taken = _distinct(layout, sold), [*taken, sold]
    found = _headed(layout, _OFFERS_HEADER, taken)
    if not found and not _are_outcomes(sales):
        found = _headed(layout, _AUDIENCE_HEADER, taken)
    return found if len(found) == 1 and layout.width > 2 and not sales & _WORDS.keys() else []


def _price_column(layout: Layout, taken: list[int]) -> int:
    found = _headed(layout, _PRICE_HEADER, taken)
    return found[0] if len(found) == 1 else only_numeric(layout, taken, "price_column")


def _headed(layout: Layout, header: re.Pattern[str], taken: list[int]) -> list[int]:
    """The columns, outside `taken`, whose header matches in its letters and digits."""
    keys = (re.sub(r"[\W_]", "", name_key(name)) for name in layout.names)
    return [at for at, key in enumerate(keys) if header.fullmatch(key) and at not in taken]


def _distinct(layout: Layout, at: int) -> set[str]:
    return set(map(name_key, layout.sample_of(at)))


def _are_outcomes(cells: set[str]) -> bool:
    """Whether most of these distinct cells are outcomes, and none is a larger count."""
    numbers = {cell for cell in cells if re.fullmatch(r"[\d.,]+", cell)}
    binary = all(re.fullmatch(r"[01]([.,]0+)?", cell) for cell in numbers)
    return binary and 2 * len(numbers | (cells & _WORDS.keys())) > len(cells)


def _impossible(log: Offers, counts_option: str) -> Iterator[tuple[Bools, str]]:
    """Each kind of impossible row: where it occurs, and what is wrong. NaN is never impossible."""
    if log.offers is None:
        yield (
            (log.sold > 0) & (log.sold != 1),
            f"one offer sells once or not at all. If these are counts of sales, give the counts "
            f"of offers with {counts_option}.",
        )
    else:
        fractional = (log.sold % 1 > 0) | (log.offers % 1 > 0) | (log.offers > 1e15)
        yield fractional, "sales and offers must both be whole numbers, up to 10^15."
        yield ~fractional & (log.sold > log.offers), "that is more sales than offers."


def _not_empty(log: Offers) -> Offers:
    if log.offers is not None and not log.offers.any():
        raise ValueError("every count of offers is 0. Give at least one offer.")
    return log
