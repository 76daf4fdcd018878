"""The README's table and plot, from the suite: python benchmarks/headline.py results/suite"""

import sys
from pathlib import Path

from threshenv_agents import load_results
from threshenv_agents.experiments.plots import save_regret_plot
from threshenv_agents.experiments.rankings import make_rankings
from threshenv_agents.experiments.wording import figure, span

PLOTTED = ("stochastic hard", "adversarial undercut")


def main(folder: str) -> None:
    boards = load_results(folder)._boards
    cells: dict[str, dict[str, str]] = {}
    for ranking in make_rankings(boards):
        cells[ranking.title] = {
            score.agent: f"{figure(100 * share.value)} ({span(share, 100)})"
            for score, share, _ in ranking.rows
        }
    for titles in (
        ["stochastic, posted prices only", "stochastic", "adversarial"],
        ["offline", "non-lipschitz"],
    ):
        print("| Agent |", " | ".join(titles), "|\n|---|" + "--:|" * len(titles))
        for agent in dict.fromkeys(agent for title in titles for agent in cells[title]):
            print(f"| `{agent}` |", " | ".join(cells[t].get(agent, "–") for t in titles), "|")
        print()
    plotted = [board for name in PLOTTED for board in boards if board.problem == name]
    save_regret_plot(plotted, Path(__file__).parent.parent / "docs" / "headline.png")


if __name__ == "__main__":
    main(sys.argv[1])
