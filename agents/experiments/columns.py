"""The columns of a problem's table. Each says what it means, and where it applies."""

from collections.abc import Callable
from typing import NamedTuple

from .scores import Board, Score
from .wording import agent_label, figure, percent, span

INTERVAL = "95% interval"
BEHIND = "behind the best"
SHARE_LOST = "utility lost"
MEANINGS = {
    INTERVAL: "where the mean over endless seeds is likely to lie",
    BEHIND: "the 95% interval of the gap to the first row, paired by seed. If it holds 0, the "
    "seeds cannot tell the two apart",
    SHARE_LOST: "regret as a share of the most that could be earned",
}


class Column(NamedTuple):
    heading: str
    meaning: str
    cell: Callable[[Board, Score], str]  # for an agent with a finished run
    applies: Callable[[Board], bool] = lambda board: True
    spare: bool = False  # left out where the terminal is narrow


def _loss(board: Board, score: Score) -> str:
    assert score.loss is not None
    return figure(score.loss.value)


def _ends_early(board: Board) -> bool:
    return any(score.mean("queries") < score.mean("steps") for score in board.finished)


COLUMNS = [
    Column(
        "regret",
        "what the best fixed threshold would have earned over the episode, less what the agent's "
        "thresholds did; a mean over seeds, and lower is better",
        _loss,
        lambda board: not (board.offline or board.contextual or board.limited_stock),
    ),
    Column(
        "regret",
        "what a seller who knows the demand, and reprices after every buyer, can expect from the "
        "stock, less what the agent can; a mean over seeds, and lower is better",
        _loss,
        lambda board: board.limited_stock,
    ),
    Column(
        "regret",
        "what the best price for each buyer would have earned over the episode, less what the "
        "agent's prices did; a mean over seeds, and lower is better",
        _loss,
        lambda board: board.contextual,
    ),
    Column(
        "simple regret",
        "what the best threshold earns in a round, less what the recommended one does; a mean "
        "over seeds, and lower is better",
        _loss,
        lambda board: board.offline,
    ),
    Column(INTERVAL, MEANINGS[INTERVAL], lambda _, score: span(score.loss)),
    Column(
        BEHIND,
        MEANINGS[BEHIND],
        lambda board, score: "" if score is board.scores[0] else span(score.minus(board.scores[0])),
        lambda board: len(board.finished) > 1,
        spare=True,
    ),
    Column(SHARE_LOST, MEANINGS[SHARE_LOST], lambda _, s: percent(s.share_lost), spare=True),
    Column(
        "price",
        "the median of the prices that it recommended",
        lambda _, score: f"{score.recommendation:.5g}",
        lambda board: board.priced and board.offline,
    ),
    Column(
        "earned per buyer",
        "expected earnings from each buyer who is made an offer, whether or not they accept",
        lambda _, score: f"{score.utility:.4g}",
        lambda board: board.priced and not board.limited_stock,
    ),
    Column(
        "revenue",
        "expected earnings over the episode",
        lambda _, score: figure(score.utility * score.mean("steps")),
        lambda board: board.limited_stock,
        spare=True,
    ),
    Column(
        "unsold",
        "the mean number of items left at the end",
        lambda _, score: f"{score.mean('items_left'):,.1f}",
        lambda board: board.limited_stock,
        spare=True,
    ),
    Column(
        "buyers met",
        "the mean number of offers made before the stock or the buyers ran out",
        lambda _, score: f"{score.mean('queries'):,.0f}",
        lambda board: board.limited_stock,
    ),
    Column(
        "features",
        "whether it was given each buyer's features, or played blind",
        lambda _, score: (
            "blind" if any(run.get("blind") for run in score.runs.values()) else "seen"
        ),
        lambda board: board.contextual,
    ),
    Column(
        "queries",
        "the mean number of thresholds tried before the episode ended",
        lambda _, score: f"{score.mean('queries'):,.0f}",
        lambda board: _ends_early(board) and not board.limited_stock,
    ),
]


def name_cell(score: Score) -> str:
    return agent_label(score) + (f", {score.failed} failed" if score.failed else "")
