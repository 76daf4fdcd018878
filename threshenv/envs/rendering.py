"""Pictures of an episode: the utility curve, and where the queries went. Not for learners."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._types import Floats
from ..checks import unknown_name
from ..play.episodes import Episodes
from ..play.records import Profile
from ..play.world import HISTOGRAM_BINS, Episode

MODES = ("ansi", "rgb_array")
_BARS = " ▁▂▃▄▅▆▇█"
_COLUMNS = HISTOGRAM_BINS // 2


def check_mode(mode: str | None) -> str | None:
    if mode is not None and mode not in MODES:
        raise unknown_name("render_mode", mode, MODES)
    return mode


def render(episodes: Episodes, i: int, mode: str) -> Any:
    profile = episodes.profile(i, 4 * _COLUMNS if mode == "ansi" else 1000)
    episode = episodes.settled(i)
    place = int(np.searchsorted(profile.thresholds, profile.best_threshold))
    thresholds = np.insert(profile.thresholds, place, profile.best_threshold)
    utility = np.insert(profile.utility, place, profile.best_utility)
    shares = profile.histogram / max(episode.queries, 1)
    return (_text if mode == "ansi" else _image)(episode, thresholds, utility, shares, profile)


def _title(episode: Episode, profile: Profile) -> str:
    report = episode.report()
    parts = [f"{report.queries:,} of {episode.task.steps:,} queries"]
    if profile.items_left is not None:
        parts.append(f"{profile.items_left:,} of {episode.task.stock:,} items left")
    if report.regret is not None:
        parts.append(f"regret {report.regret:,.2f}")
    if report.recommendation is not None:
        parts.append(f"recommended {report.recommendation:.4g}")
        parts.append(f"simple regret {report.simple_regret:.2g}")
    return ", ".join(parts)


def _text(
    episode: Episode, thresholds: Floats, utility: Floats, shares: Floats, profile: Profile
) -> str:
    highest, best = np.zeros(_COLUMNS), utility.argmax()
    np.maximum.at(highest, np.minimum(thresholds * _COLUMNS, _COLUMNS - 1).astype(int), utility)
    rows = [
        _title(episode, profile),
        f"utility |{_bars(highest)}| best {utility[best]:.4g} at {thresholds[best]:.4g}",
        f"queries |{_bars(shares.reshape(_COLUMNS, -1).sum(axis=1))}|",
        f"        0{'threshold':^{_COLUMNS}}1",
    ]
    if (buyers := profile.recent_buyers) is not None:
        bests = np.histogram(buyers[:, 0], _COLUMNS, (0, 1))[0]
        rows[1] = f"best    |{_bars(bests)}| for each of the last {len(buyers)} buyers"
    return "\n".join(rows) + "\n"


def _bars(heights: Floats) -> str:
    levels = np.ceil((len(_BARS) - 1) * (heights / (heights.max() or 1.0)))
    return "".join(_BARS[int(level)] for level in levels)


def _image(
    episode: Episode, thresholds: Floats, utility: Floats, shares: Floats, profile: Profile
) -> NDArray[np.uint8]:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 4.0), dpi=100)
    figure.subplots_adjust(left=0.12, right=0.97, top=0.91, bottom=0.12, hspace=0.1)
    above, below = figure.subplots(2, 1, sharex=True, height_ratios=[2, 1])
    if (buyers := profile.recent_buyers) is None:
        above.plot(thresholds, utility, color="black", linewidth=1.2)
        above.plot(thresholds[utility.argmax()], utility.max(), "o", color="#D55E00", label="best")
        label = "utility" if profile.items_left is None else "utility of a fixed price"
        above.set(ylabel=label, ylim=(0, None))
    else:
        above.plot([0, 1], [0, 1], color="black", linewidth=0.8, label="no regret")
        label = f"last {len(buyers)} buyers"
        above.plot(buyers[:, 1], buyers[:, 0], ".", color="#0072B2", alpha=0.5, label=label)
        above.set(ylabel="best threshold for the buyer", ylim=(0, 1))
    if (recommendation := episode.report().recommendation) is not None:
        above.axvline(recommendation, color="#0072B2", linestyle="--", label="recommended")
    above.set_title(_title(episode, profile), fontsize=10)
    crowded = buyers is not None or (
        profile.items_left is not None and profile.best_threshold > 0.5
    )
    above.legend(frameon=False, loc="upper left" if crowded else "upper right")
    below.stairs(shares, np.linspace(0, 1, shares.size + 1), fill=True, color="#0072B2")
    below.set(xlabel="threshold", ylabel="share of queries", xlim=(0, 1), ylim=(0, None))
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[:, :, :3].copy()
