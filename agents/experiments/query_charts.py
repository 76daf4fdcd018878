"""Where each agent's queries went: small SVG charts, which a page can wrap to any width."""

from html import escape

import numpy as np

from .scores import Board
from .store import Record
from .style import BLUE, RED

_HEIGHT = 0.93  # of the highest point, as a share of the chart


def query_charts(board: Board) -> str:
    firsts = {score.agent: next(iter(score.runs.values())) for score in board.finished}
    charts = "".join(_chart(agent, run) for agent, run in firsts.items())
    caption = "Blue: how often each agent tried each threshold, under its first seed."
    if any(run["utility_curve"] for run in firsts.values()):
        caption += " Black: what each threshold truly earns"
        if any(run["adversary"] for run in firsts.values()):
            caption += ", averaged over the instances that this agent met"
        caption += "; a good agent gathers under its peak."
    if board.offline:
        caption += " Dashed: the recommendation."
    return f'<div class="charts">{charts}</div><p class="note">{caption}</p>'


def _chart(agent: str, run: Record) -> str:
    counts = np.array(run["query_histogram"] or [0])
    edges = np.linspace(0, 1, counts.size + 1)
    bars = np.r_[0, np.repeat(counts, 2) / max(counts.max(), 1) * 0.9, 0]
    shapes = _line(np.repeat(edges, 2), bars, f'fill="{BLUE}" fill-opacity=".55"')
    if utility := run["utility_curve"]:
        points = np.linspace(0, 1, len(utility))
        if run["best_threshold"] is not None:  # a narrow peak may lie between the points
            place = np.searchsorted(points, run["best_threshold"])
            points = np.insert(points, place, run["best_threshold"])
            utility = np.insert(utility, place, run["best_utility"])
        shapes += _line(points, np.divide(utility, max(utility) or 1), 'stroke="#000"')
    if run["recommendation"] is not None:
        dashed = f'stroke="{RED}" stroke-width="1.5" stroke-dasharray="4 3"'
        shapes += _line(np.full(2, run["recommendation"]), np.array([0, 1 / _HEIGHT]), dashed)
    ticks = "".join(f"<span>{run['scale'] * share:,.6g}</span>" for share in (0, 0.5, 1))
    return (
        f'<figure><figcaption>{escape(agent)}</figcaption><svg viewBox="0 0 200 100" fill="none" '
        f'role="img" aria-label="queries of {escape(agent)}">{shapes}</svg>'
        f'<div class="ticks">{ticks}</div></figure>'
    )


def _line(across: np.ndarray, up: np.ndarray, look: str) -> str:
    pairs = zip((200 * across).tolist(), (100 - 100 * _HEIGHT * up).tolist(), strict=True)
    return f'<polyline {look} points="{" ".join(f"{x:.1f},{y:.1f}" for x, y in pairs)}"/>'
