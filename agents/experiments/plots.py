"""Figures of a comparison."""

import io
import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .intervals import mean_interval
from .scores import Board
from .style import BLUE, RED, line_styles, literal, new_figure
from .tables import agent_label
from .writing import replace_files

Styles = dict[str, dict[str, Any]]


def agent_styles(boards: list[Board]) -> Styles:
    online_first = sorted(boards, key=lambda board: board.offline)
    return line_styles(name for b in online_first for name in sorted(s.agent for s in b.scores))


def save_regret_plot(boards: list[Board], path: Path) -> None:
    """One panel for each problem."""
    boards = [board for board in boards if board.finished]
    if not boards:
        path.unlink(missing_ok=True)  # an earlier comparison's plot would mislead
        return
    with new_figure(6 * len(boards), 3.9) as figure:
        styles = agent_styles(boards)
        for axes, board in zip(
            figure.subplots(1, len(boards), squeeze=False)[0], boards, strict=True
        ):
            draw_regret(axes, board, styles)
            axes.set_title(literal(board.problem))
        figure.savefig(image := io.BytesIO(), format=path.suffix[1:])
    replace_files({path: image.getvalue()})


def draw_regret(axes: Axes, board: Board, styles: Styles) -> None:
    """Regret against time online, and simple regret offline, with 95% intervals."""
    (_draw_simple_regret if board.offline else _draw_regret_curves)(axes, board, styles)


def _draw_regret_curves(axes: Axes, board: Board, styles: Styles) -> None:
    lines, lowest = [], 0.0
    for score in reversed(board.finished):  # so that the legend is in the order of the curves
        curves = np.array([run["regret_curve"] for run in score.runs.values()])
        rounds, regret = curves[0, :, 0], curves[:, :, 1] * score.mean("scale")
        dot = "o" if rounds[0] == rounds[-1] else None  # one round makes no line
        lines += axes.plot(
            rounds, regret.mean(axis=0), linewidth=1.4, marker=dot, **styles[score.agent]
        )
        lowest = min(lowest, regret.mean(axis=0).min())
        if len(regret) > 1:
            bounds = score.losses.bounds
            _, low, high = np.array([mean_interval(column, bounds) for column in regret.T]).T
            axes.fill_between(
                rounds, low, high, color=styles[score.agent]["color"], alpha=0.15, lw=0
            )
    _scale_for([s.loss.value for s in board.finished if s.loss], axes.set_yscale, lowest)
    labels = [literal(agent_label(score), 64) for score in reversed(board.finished)]
    axes.legend(lines, labels, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
    axes.set(xlabel="round", ylabel="regret", xlim=(0, None))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.locator_params(axis="x", nbins=5, integer=True)


def _draw_simple_regret(axes: Axes, board: Board, styles: Styles) -> None:
    losses = [score.loss for score in board.finished if score.loss]
    for row, (score, loss) in enumerate(zip(board.finished, losses, strict=True)):
        colour = styles[score.agent]["color"]
        if loss.low is not None and loss.high is not None:
            axes.plot([loss.low, loss.high], [row, row], color=colour, linewidth=2)
        axes.plot(loss.value, row, "o", color=colour, clip_on=False)
    _scale_for([loss.value for loss in losses], axes.set_xscale, 0.0)
    axes.set_yticks(range(len(losses)), [literal(agent_label(s), 64) for s in board.finished])
    axes.set(xlabel="simple regret", ylim=(len(losses) - 0.5, -0.5))
    axes.grid(axis="x", alpha=0.3)


def _scale_for(finals: list[float], set_scale: Any, lowest: float) -> None:
    """Logarithmic where results differ tenfold, with a linear stretch if 0 must be shown."""
    sizes = np.abs(finals)
    positive = sizes[sizes > 1e-9 * sizes.max()]
    if not positive.size or positive.max() < 10 * positive.min():
        return
    if lowest >= 0 and positive.size == sizes.size:
        set_scale("log")
    else:
        set_scale("symlog", linthresh=10 ** math.floor(math.log10(positive.min())), linscale=0.5)


def draw_queries(figure: Figure, board: Board, columns: int) -> None:
    """For each agent, its first seed's queries over the true utility."""
    rows = math.ceil(len(board.finished) / columns)
    for i, score in enumerate(board.finished):
        axes, run = figure.add_subplot(rows, columns, i + 1), next(iter(score.runs.values()))
        counts, scale, top = np.array(run["query_histogram"]), run["scale"], run["best_utility"]
        bars = counts / max(counts.max(), 1) * top * 0.9
        axes.stairs(bars, np.linspace(0, scale, counts.size + 1), fill=True, color=BLUE, alpha=0.55)
        points = np.linspace(0, 1, len(run["utility_curve"]))
        place = np.searchsorted(points, run["best_threshold"])
        utility = np.insert(run["utility_curve"], place, top)
        axes.plot(
            np.insert(points, place, run["best_threshold"]) * scale, utility, "k", linewidth=1
        )
        if run["recommendation"] is not None:
            axes.axvline(run["recommendation"] * scale, color=RED, linestyle="--", linewidth=1.2)
        axes.set(xlim=(0, scale), ylim=(0, 1.08 * top or 1), yticks=[])
        axes.set_xticks(
            [0, scale / 2, scale], [f"{x:.4g}" for x in (0, scale / 2, scale)], fontsize=7
        )
        axes.set_title(literal(score.agent, 24), fontsize=8, pad=2)
