"""Time comparisons under two installs: python benchmarks/compare_speed.py OTHER_PYTHON

Each figure is wall seconds, with CPU seconds in brackets.
"""

import os
import subprocess
import sys
import tempfile
import time

SMALL_CALLS = """
import time
from threshenv_agents import Problem, compare
class Own:
    def reset(self, task, rng): ...
    def act(self): return 0.3
    def observe(self, threshold, feedback, accepted): ...
problem = Problem("threshenv/Online-v0", horizon=100)
for name, agent in [("built-in", "moss"), ("own", Own())]:
    compare([agent], problem, seeds=2)
    start = time.perf_counter()
    for _ in range(20):
        compare([agent], problem, seeds=2)
    print(f"  small call, {name} agent: {50 * (time.perf_counter() - start):.0f} ms")
"""


def main(other: str) -> None:
    for python in (other, sys.executable):
        print(python)
        with tempfile.TemporaryDirectory() as folder:
            where = {"cwd": folder, "env": os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache"}}
            for state, out in [("cold", "a"), ("warm", "b"), ("resumed", "b")]:
                command = [python, "-m", "threshenv_agents", "compare", "--out", out]
                wall, cpu = time.perf_counter(), sum(os.times()[2:4])
                subprocess.run(command, check=True, capture_output=True, **where)
                wall, cpu = time.perf_counter() - wall, sum(os.times()[2:4]) - cpu
                print(f"  threshenv compare, {state}: {wall:.1f} ({cpu:.1f})", flush=True)
            subprocess.run([python, "-c", SMALL_CALLS], check=True, **where)


if __name__ == "__main__":
    main(sys.argv[1])
