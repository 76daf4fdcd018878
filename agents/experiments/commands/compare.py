"""threshenv compare"""

import argparse
from pathlib import Path

from rich.console import Console

from .. import tables
from ..calls import split_calls
from ..comparison import compare
from ..problems import Problem
from . import options
from .outcome import conclude

HELP = "Compare agents on one instance, offline and online (the hard instance by default)."
USUAL_AGENTS = "discretization,sequential-halving,poly-inf,moss,zooming,pooled-ucb,random"
_WITH_FEATURES = "contextual,zooming,pooled-ucb,random"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--env", metavar="ID", type=options.environment_id, help="one environment, not both kinds"
    )
    options.add_world_options(parser)
    parser.add_argument("--agents", metavar="A,B", help=f"{options.AGENTS_HELP} ({USUAL_AGENTS})")
    parser.add_argument(
        "--steps", metavar="N", type=options.count, default=100_000, help="budget or horizon (1e5)"
    )
    parser.add_argument(
        "--seeds",
        metavar="N",
        type=options.seeds,
        default=20,
        help="how many (20), or which: 100-131",
    )
    options.add_output_options(parser, "compare")


def execute(arguments: argparse.Namespace) -> int:
    from ..plots import save_regret_plot

    problems = _problems(arguments)
    usual = _WITH_FEATURES if problems[0].env == options.CONTEXTUAL else USUAL_AGENTS
    results = compare(
        usual if arguments.agents is None else arguments.agents,
        problems,
        seeds=arguments.seeds,
        out=arguments.out,
        jobs=arguments.jobs,
        scheduler=arguments.scheduler,
        progress=True,
        timeout=arguments.timeout,
    )
    results.command = arguments.command_line
    try:
        written = results.write_report(arguments.out)
        save_regret_plot(results._boards, plot := arguments.out / "regret.png")
    finally:
        tables.show(Console(), results._boards, map(tables.board_table, results._boards))
    return conclude(results, split_calls(arguments.agents or ""), [*written, plot])


def _problems(arguments: argparse.Namespace) -> list[Problem]:
    world, file = options.world_arguments(arguments), options.file_options(arguments)
    if arguments.env is not None:
        ids = [arguments.env]
    elif options.has_features(world):
        ids = [options.CONTEXTUAL]
    elif "adversary" in world:
        ids = ["threshenv/Online-v0"]
    elif world:
        ids = ["threshenv/Offline-v0", "threshenv/Online-v0"]
    else:
        ids = ["threshenv/OfflineHard-v0", "threshenv/OnlineHard-v0"]

    problems = []
    for env in ids:
        env_kwargs = options.environment_arguments(env, world, arguments.steps)
        subject = Path(file["path"]).name if file else arguments.instance
        if arguments.max_value is not None:
            subject += f" capped at {arguments.max_value:g}"
        if arguments.features is not None:
            subject = f"{subject or 'linear'} (features: {arguments.features})"
        subject = subject or arguments.adversary or env.removeprefix("threshenv/")
        name = (
            f"{subject}, {'offline' if 'budget' in env_kwargs else 'online'}" if world else subject
        )
        problems.append(Problem(env, name=name, **env_kwargs))
        if file:
            problems[-1]._parameters["instance_kwargs"] = file | (
                {} if arguments.features is None else {"features": arguments.features}
            )
    return problems
