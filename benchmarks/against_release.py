"""This version's speed over another's: python benchmarks/against_release.py OTHER_VENV/bin/python

Each version runs in a process of its own, and the two take turns on each workload of speed.py
that both can run. Then each times the default `threshenv compare`, with a cold and a warm cache.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SERVE = """
import sys, time, workloads
ready = {}
for name in map(str.strip, sys.stdin):
    if name not in ready:
        ready[name] = workloads.OF_EVERY_VERSION[name]()[0]
        ready[name]()
    start = time.perf_counter()
    ready[name]()
    print(time.perf_counter() - start, flush=True)
"""


def seconds_for(server: subprocess.Popen[str], name: str) -> float:
    assert server.stdin is not None
    assert server.stdout is not None
    print(name, file=server.stdin, flush=True)
    return float(server.stdout.readline())


def seconds_to_compare(python: str, cache: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        start, settings = time.perf_counter(), {**os.environ, "NUMBA_CACHE_DIR": cache}
        command = [python, "-m", "threshenv_agents", "compare"]
        subprocess.run(command, cwd=folder, env=settings, check=True, capture_output=True)
        return time.perf_counter() - start


def show(name: str, ours: list[float], theirs: list[float]) -> None:
    ratio = statistics.median(old / new for new, old in zip(ours, theirs, strict=True))
    times = " | ".join(f"{statistics.median(each):.3g}" for each in (ours, theirs))
    print(f"| {name} | {times} | {ratio:.2f}× |", flush=True)


def main() -> None:
    from workloads import OF_EVERY_VERSION

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other")
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--compares", type=int, default=3)
    arguments = parser.parse_args()
    pythons = sys.executable, arguments.other
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    servers = [
        subprocess.Popen([p, "-c", SERVE], cwd=Path(__file__).parent, **pipes) for p in pythons
    ]
    print("| work | seconds | the other's | speed |\n|---|--:|--:|--:|")
    for name in OF_EVERY_VERSION:
        turns = [[seconds_for(s, name) for s in servers] for _ in range(arguments.rounds)]
        show(name, *map(list, zip(*turns, strict=True)))
    for server in servers:
        server.communicate()

    times: dict[str, tuple[list[float], list[float]]] = {"cold": ([], []), "warm": ([], [])}
    for _ in range(arguments.compares):
        for side, python in enumerate(pythons):
            with tempfile.TemporaryDirectory() as cache:
                for found in times.values():
                    found[side].append(seconds_to_compare(python, cache))
    for state, found in times.items() if arguments.compares else ():
        show(f"`threshenv compare`, {state} cache", *found)


if __name__ == "__main__":
    main()
