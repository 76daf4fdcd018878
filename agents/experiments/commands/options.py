"""Options that several subcommands share."""

import argparse
import re
from pathlib import Path
from typing import Any

from threshenv import OfflineEnv, make_instance

from ...loading import load_object
from ..calls import parse_call
from ..comparison import MAX_SEEDS
from ..problems import environment_class

AGENTS_HELP = (
    "comma-separated: a name, name(key=value, ...), module:Class, or a saved policy's .zip"
)


def count(text: str) -> int:
    """A positive whole number, also as 1e6 or 1_000_000."""
    try:
        number = float(text)
    except ValueError:
        number = 0.0
    if not (number >= 1 and number.is_integer()):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(number)


def seeds(text: str) -> range:
    """N for the seeds from 0 to N - 1, or FIRST-LAST."""
    span = re.fullmatch(r"(\d+)-(\d+)", text)
    chosen = range(int(span[1]), int(span[2]) + 1) if span else range(count(text))
    if not 0 < chosen.stop - chosen.start <= MAX_SEEDS:
        raise argparse.ArgumentTypeError(f"{text!r} must name from 1 to {MAX_SEEDS:,} seeds")
    return chosen


def add_world_options(parser: argparse.ArgumentParser) -> None:
    """The options that choose an instance, an adversary or a value file."""
    world = parser.add_mutually_exclusive_group()
    world.add_argument(
        "--instance", metavar="NAME", help="a name, name(key=value, ...) or module:name"
    )
    world.add_argument("--adversary", metavar="NAME", help="the same, for an online adversary")
    world.add_argument("--values", metavar="FILE", help="a file of buyers' values")
    file = parser.add_argument_group("with --values")
    file.add_argument("--column", metavar="NAME", help="the values' header, or its number")
    file.add_argument("--weights", metavar="NAME", help="the column of a histogram's counts")
    file.add_argument("--max-value", metavar="X", type=float, help="cap values at X")
    file.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ','")


def file_options(arguments: argparse.Namespace) -> dict[str, Any]:
    keys = ("column", "weights", "max_value", "decimal")
    return {"path": arguments.values, **{key: getattr(arguments, key) for key in keys}}


def world_arguments(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those options as arguments for `gym.make`. A value file is read here, once."""
    file = file_options(arguments)
    if arguments.values is not None:
        return {"instance": make_instance("empirical", **file)}
    for key, value in file.items():
        if value is not None:
            raise ValueError(f"--{key.replace('_', '-')} goes with --values FILE")
    for kind in ("instance", "adversary"):
        if getattr(arguments, kind) is not None:
            name, parameters = parse_call(getattr(arguments, kind))
            return {kind: load_object(name) if ":" in name else name, f"{kind}_kwargs": parameters}
    return {}


def environment_id(text: str) -> str:
    """An id, without the prefix that makes Gymnasium import the package."""
    return text.removeprefix("threshenv:")


def environment_arguments(env: str, world: dict[str, Any], steps: int) -> dict[str, Any]:
    """`world` with the budget or the horizon, whichever `env` takes."""
    offline = environment_class(env) is OfflineEnv
    if offline and "adversary" in world:
        raise ValueError(f"adversaries play online, and {env} is offline")
    return {**world, "budget" if offline else "horizon": steps}


def add_output_options(parser: argparse.ArgumentParser, folder: str, cluster: bool = True) -> None:
    parser.add_argument(
        "--out", metavar="DIR", type=Path, default=Path("results", folder), help="(%(default)s)"
    )
    parser.add_argument(
        "--jobs", metavar="N", type=int, default=-1, help="worker processes (one on each core)"
    )
    if cluster:
        parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
        parser.add_argument(
            "--timeout", metavar="SECONDS", type=float, help="fail a run that takes longer"
        )
