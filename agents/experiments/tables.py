"""Scores as tables of text, for the terminal and for the HTML report alike."""

from collections.abc import Iterable
from typing import NamedTuple

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from .intervals import Estimate
from .rankings import Ranking
from .scores import Board, Score

_BEHIND = "behind the best"


class Table(NamedTuple):
    title: str
    note: str
    header: list[str]
    rows: list[list[str]]


def figure(number: float) -> str:
    """About three significant digits, without an exponent where that is easier to read."""
    if abs(number) < 1e-12:
        return "0"
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:#.3g}".rstrip(".")


def percent(share: float) -> str:
    return f"{figure(100 * share)}%"


def span(estimate: Estimate | None, unit: float = 1) -> str:
    if estimate is None or estimate.low is None or estimate.high is None:
        return "–"
    return f"{figure(unit * estimate.low)} to {figure(unit * estimate.high)}"


def methods_note(estimates: Iterable[tuple[str, Estimate | None]]) -> str:
    """The method of each interval in a table: the commonest, and then the exceptions by name."""
    users: dict[str, list[str]] = {}
    for label, estimate in estimates:
        if estimate and estimate.method:
            users.setdefault(estimate.method, []).append(label)
    if not users:
        return ""
    usual, *others = sorted(users, key=lambda method: -len(users[method]))
    exceptions = "".join(f"; for {', '.join(users[method])}: {method}" for method in others)
    return f" Intervals: {usual}{exceptions}."


def agent_label(score: Score) -> str:
    return f"{score.agent} ({score.protocol})" if score.protocol else score.agent


def board_table(board: Board) -> Table:
    sample, best = board.sample, board.scores[0]
    priced = sample is not None and (sample["instance"] == "empirical" or sample["scale"] != 1)
    header = ["agent", board.metric, "95% interval", _BEHIND]
    if priced:
        header += ["price", "a buyer"] if board.offline else ["a buyer"]
    shows_queries = any(s.mean("queries") < s.mean("steps") for s in board.finished)
    header += ["queries"] if shows_queries else []

    rows = []
    for score in board.scores:
        row = [agent_label(score) + (f", {score.failed} failed" if score.failed else "")]
        if score.loss is not None:
            behind = "" if score is best else span(score.minus(best))
            row += [figure(score.loss.value), span(score.loss), behind]
            if priced and score.recommendation is not None:
                row.append(f"{score.recommendation:.5g}")
            row += [f"{score.utility:.4g}"] if priced else []
            row += [f"{score.mean('queries'):,.0f}"] if shows_queries else []
        rows.append(row + ["–"] * (len(header) - len(row)))
    estimates = [(score.agent, score.loss) for score in board.scores]
    estimates += [(f"the gap of {score.agent}", score.minus(best)) for score in board.scores[1:]]
    return Table(board.problem, _board_note(board, priced) + methods_note(estimates), header, rows)


def _board_note(board: Board, priced: bool) -> str:
    sample = board.sample
    if sample is None:
        return "Every run failed."
    seeds = max(len(score.runs) for score in board.scores)
    length = "Budget" if board.offline else "Horizon"
    note = f"{length} {sample['steps']:,}, {seeds} seed{'s' * (seeds > 1)}."
    if seeds > len(board.shared_seeds) and any(not score.failed for score in board.scores):
        note += (
            f" Agents played different seeds; the order is on the {len(board.shared_seeds)} shared."
        )
    if priced:
        price, revenue = (
            sample[key] * sample["scale"] for key in ("best_threshold", "best_utility")
        )
        note += (
            f" The best price is {price:.10g}, for {revenue:.4g} a buyer. All in the data's units."
        )
    return note


def ranking_table(ranking: Ranking) -> Table:
    rows = [
        [agent_label(score), percent(share.value), span(share, 100), span(behind, 100) if i else ""]
        for i, (score, share, behind) in enumerate(ranking.rows)
    ]
    count = len(ranking.problems)
    note = f"Mean over {count} problems." if count > 1 else f"One problem: {ranking.problems[0]}."
    estimates = [(score.agent, share) for score, share, _ in ranking.rows]
    estimates += [(f"the gap of {score.agent}", behind) for score, _, behind in ranking.rows[1:]]
    note += methods_note(estimates)
    header = ["agent", "utility lost", "95% interval", _BEHIND]
    return Table(ranking.title, note, header, rows)


def show(console: Console, table: Table) -> None:
    """Print a table. Every cell is wrapped as Text, so that users' names are not read as markup."""
    widths = [max(map(len, column)) + 2 for column in zip(table.header, *table.rows, strict=True)]
    if sum(widths) > console.width + 2 and _BEHIND in table.header:  # the report still has it
        cut = table.header.index(_BEHIND)
        header, *rows = (row[:cut] + row[cut + 1 :] for row in [table.header, *table.rows])
        table = table._replace(header=header, rows=rows)
    drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for i, heading in enumerate(table.header):
        drawn.add_column(heading, justify="right" if i else "left", overflow="fold")
    for row in table.rows:
        drawn.add_row(*map(Text, row))
    console.print()
    console.print(Text(table.title, style="bold"))
    console.print(Text(table.note), soft_wrap=True)
    console.print(drawn)
