"""Play every agent on every problem under the same seeds."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from threshenv import checks

from ..protocol import UnsuitableTask, require_recommend
from . import store
from .entrants import Agents, Entrant, labelled, require_distinct
from .parallel import map_unordered
from .playing import Run, play
from .problems import Problem
from .results import Results

MAX_SEEDS = 10**6


def compare(
    agents: Agents,
    problems: Problem | Iterable[Problem],
    *,
    seeds: int | Iterable[int] = 20,
    out: str | os.PathLike[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Results:
    """Compare agents. Under one seed, all of them face the same instance and the same values.

    Args:
        agents: names such as "poly-inf", "fixed(threshold=0.3)" or "module:Class", or agent
            objects, or a dict from labels to either.
        problems: where they play. An agent sits out a problem that it refuses.
        seeds: how many, counted from 0, or which.
        out: a folder whose runs.jsonl gets each run as it finishes. Runs that are already
            there are not played again, unless they failed.
        jobs: worker processes; -1 for one on each core.
        scheduler: the address of a Dask scheduler, to run on its cluster instead.
        progress: whether to show a progress bar.
    """
    problems = list(problems) if isinstance(problems, Iterable) else [problems]
    if not all(isinstance(problem, Problem) for problem in problems):
        raise ValueError("each problem must be a threshenv_agents.Problem(env_id, ...)")
    require_distinct(
        "problem", [problem.name for problem in problems], "use Problem(..., name=...)"
    )
    if not isinstance(seeds, Iterable):
        seeds = range(checks.whole_number("seeds", seeds, 1, MAX_SEEDS))
    seeds = [checks.whole_number("a seed", seed, 0, 2**63) for seed in seeds]
    require_distinct("seed", seeds, "a seed counts once")

    refusals: dict[tuple[str, str], str] = {}
    entrants = [Entrant(label, agent) for label, agent in labelled(agents).items()]
    pairs = list(_willing_pairs(problems, entrants, refusals))
    if not pairs:
        raise UnsuitableTask(f"no agent fits: {'; '.join(dict.fromkeys(refusals.values()))}")
    runs = {run.key: run for run in (Run(*pair, seed) for pair in pairs for seed in seeds)}

    path = None if out is None else Path(out) / store.FILE_NAME
    records = {} if path is None else store.open_for_appending(path)
    missing = [run for key, run in runs.items() if records.get(key, {}).get("status") != "ok"]
    title = (
        f"{len(runs) - len(missing):,} runs stored, playing"
        if len(missing) < len(runs)
        else "Playing"
    )
    for record in map_unordered(play, missing, jobs, scheduler, title if progress else None):
        records[record["key"]] = record
        if path is not None:
            store.append_run(path, record)
    return Results([records[key] for key in runs], refusals)


def _willing_pairs(
    problems: list[Problem], entrants: list[Entrant], refusals: dict[tuple[str, str], str]
) -> Iterator[tuple[Problem, Entrant]]:
    for problem in problems:
        task = problem._make().task
        for entrant in entrants:
            try:
                agent = entrant.fresh()
                require_recommend(agent, task)
                agent.reset(task, np.random.default_rng(0))
            except UnsuitableTask as refusal:
                refusals[problem.name, entrant.label] = str(refusal)
                continue
            except Exception:
                pass  # any other fault is recorded by the runs themselves
            yield problem, entrant
