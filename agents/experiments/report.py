"""report.html: one page with no scripts and no outside files."""

import base64
import io
import math
from collections.abc import Collection
from html import escape
from importlib.resources import files

from matplotlib.figure import Figure

from . import plots
from .failures import distinct_failures
from .rankings import Ranking, make_rankings
from .scores import Board
from .store import Record
from .style import new_figure
from .tables import Table, agent_label, board_table, percent, ranking_table

_REFERENCE = "poly-inf"
_METHOD = (
    "Under one seed, every agent faces the same instance. Regret is exact and is taken against the "
    "best fixed threshold in [0, 1]. <em>Utility lost</em> is regret as a share of what that "
    "threshold earns. Each table names the method of its intervals. <em>Behind the best</em> "
    "is the interval of the difference to the leader, paired by seed and not corrected for the "
    "number of comparisons. An agent is ranked only on problems that all its rivals there played."
)


def report_html(boards: list[Board], runs: list[Record]) -> str:
    rankings, styles = make_rankings(boards), plots.agent_styles(boards)
    links = " ".join(f'<a href="#p{i}">{escape(b.problem)}</a>' for i, b in enumerate(boards))
    versions = {f"{name} {number}" for run in runs for name, number in run["versions"].items()}
    suites = dict.fromkeys(board.suite for board in boards)
    title = "threshenv results"
    if suites and None not in suites:
        title = escape(f"threshenv suite, {' and '.join(map(str, suites))}")
    body = [
        f"<h1>{title}</h1>",
        f"<p>{len(runs):,} runs on {len(boards)} problems. {_METHOD}</p>",
        _failures(runs),
        '<h2>Rankings</h2><div class="columns">',
        *(f"<section>{_table(ranking_table(ranking))}</section>" for ranking in rankings),
        "</div>",
        _against_adversaries(boards, rankings),
        f"<h2>Problems</h2><nav>{links}</nav>",
        *(
            f'<article id="p{i}">{_problem(board, styles)}</article>'
            for i, board in enumerate(boards)
        ),
        f"<footer>{escape(', '.join(sorted(versions)))}</footer>",
    ]
    css = files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title}</title><style>{css}</style></head><body>\n"
        + "\n".join(body)
        + "\n</body></html>\n"
    )


def _table(table: Table, marked: Collection[tuple[int, int]] = ()) -> str:
    header = "".join(f"<th>{escape(cell)}</th>" for cell in table.header)
    rows = "".join(
        "<tr>"
        + "".join(
            f"<td><mark>{escape(cell)}</mark></td>"
            if (i, j) in marked
            else f"<td>{escape(cell)}</td>"
            for j, cell in enumerate(row)
        )
        + "</tr>"
        for i, row in enumerate(table.rows)
    )
    return (
        f'<h3>{escape(table.title)}</h3><p class="note">{escape(table.note)}</p>'
        f'<div class="scroll"><table><thead><tr>{header}</tr></thead>'
        f"<tbody>{rows}</tbody></table></div>"
    )


def _failures(runs: list[Record]) -> str:
    found = distinct_failures([run for run in runs if run["status"] != "ok"])
    items = "".join(f"<li>{escape(line)}<pre>{escape(way)}</pre></li>" for line, way in found)
    return f"<h2>Failed runs</h2><ul>{items}</ul>" if found else ""


def _against_adversaries(boards: list[Board], rankings: list[Ranking]) -> str:
    adversarial = [board for board in boards if board.sample and board.sample["adversary"]]
    if not adversarial:
        return ""
    # In the order of the stochastic rankings, so that a fall from the top is easy to see.
    calm = [row[0] for r in rankings[::-1] if r.group == "stochastic" for row in r.rows]
    others = [score for board in adversarial for score in board.finished]
    agents = {score.agent: agent_label(score) for score in calm + others}
    rows: list[list[str]] = []
    marked = set()
    for agent, label in agents.items():
        row = [label]
        for board in adversarial:
            score = board.score_of(agent)
            if score is None or not score.runs:
                row.append("–")
                continue
            behind = score.minus(board.score_of(_REFERENCE) or board.scores[0])
            if behind and behind.low is not None and behind.low > 0:
                marked.add((len(rows), len(row)))
            row.append(percent(score.share_lost))
        rows.append(row)
    has_reference = all(board.score_of(_REFERENCE) for board in adversarial)
    rival = f"{_REFERENCE}, whose pseudo-regret is bounded" if has_reference else "the best"
    note = (
        "Agents that do best on fixed instances come first. Marked: the paired 95% interval puts "
        f"it behind {rival}. Below 0, an agent beat every fixed threshold."
    )
    header = ["agent", *(board.problem for board in adversarial)]
    table = _table(Table("Utility lost to each adversary", note, header, rows), marked)
    return f"<h2>Where agents built for fixed instances lose</h2>{table}"


def _problem(board: Board, styles: plots.Styles) -> str:
    table = _table(board_table(board))
    if not board.finished:
        return table
    with new_figure(6, 3.3) as figure:
        plots.draw_regret(figure.subplots(), board, styles)
        regret = _image(figure, f"{board.metric} of each agent on {board.problem}")
    rows = math.ceil(len(board.finished) / 6)
    with new_figure(12, 1.45 * rows, layout=None) as figure:
        margin = 0.16 / rows
        figure.subplots_adjust(0.01, margin, 0.99, 1 - margin, wspace=0.14, hspace=0.5)
        plots.draw_queries(figure, board, columns=6)
        queries = _image(figure, f"each agent's queries over the true utility on {board.problem}")
    caption = "First seed: where the queries went (blue), over the true utility (black)"
    if board.offline:
        caption += ", and the recommendation (dashed)"
    elif board.sample and board.sample["adversary"]:
        caption += ", averaged over the instances that this agent met"
    return (
        f'<div class="columns"><section>{table}</section><section>{regret}</section></div>'
        f'<p class="note">{caption}.</p>{queries}'
    )


def _image(figure: Figure, description: str) -> str:
    data = io.BytesIO()
    figure.savefig(data, format="svg", metadata={"Date": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(data.getvalue()).decode()}"
    return f'<img alt="{escape(description)}" src="{source}">'
