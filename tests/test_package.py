"""The package as a process sees it: imports, the compilation cache, and Ctrl-C."""

import ast
import importlib
import os
import signal
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import pytest

import threshenv

A_RUN = """
import gymnasium as gym, threshenv, threshenv_agents as agents
def play(horizon):
    env = gym.make("threshenv/Online-v0", horizon=horizon)
    return agents.run(agents.make_agent("fixed", threshold=0.25), env, 0).regret
"""


def python(code, **options):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_importing_loads_only_gymnasium_and_numpy():
    code = "import gymnasium, sys; old = set(sys.modules); import threshenv\n"
    code += "print(*set(sys.modules) - old)"
    packages = {name.partition(".")[0] for name in python(code).split()}
    assert packages - sys.stdlib_module_names == {"threshenv"}


@pytest.mark.parametrize("name", ["threshenv", "threshenv.wrappers", "threshenv_agents"])
def test_every_public_name_exists_and_is_documented(name):
    package = importlib.import_module(name)
    assert all(getattr(package, public).__doc__ for public in package.__all__)


def test_the_version_is_the_installed_one():
    assert threshenv.__version__ == version("threshenv")


HELPED = """
import numba, threshenv
from inner import f

@threshenv.compiled
class Agent:
    def act(self):
        return f()

with numba.core.event.install_recorder("numba:compile") as compilations:
    print(Agent().act(), "compiled" if compilations.buffer else "loaded")
"""


def test_the_cache_is_used_until_a_helper_changes_or_a_file_is_damaged(tmp_path):
    settings = {**os.environ, "NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(tmp_path / "home")}

    def outcome(answer):
        (tmp_path / "inner.py").write_text(f"def f():\n    return {answer}\n")
        return python(HELPED, cwd=tmp_path, env=settings).strip()

    assert [outcome(1), outcome(1)] == ["1 compiled", "1 loaded"]
    emptied, flipped = (tmp_path / "home" / "threshenv").glob("*.nbc")
    emptied.write_bytes(b"")
    content = bytearray(flipped.read_bytes())
    content[len(content) // 4] ^= 0xFF  # in the machine code, which a pickle would not notice
    flipped.write_bytes(content)
    assert [outcome(1), outcome(1), outcome(22)] == ["1 compiled", "1 loaded", "22 compiled"]


def test_it_runs_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "home").touch()  # a file in the folder's place stops even root
    (tmp_path / "inner.py").write_text("def f():\n    return 1\n")
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        settings = {**os.environ, "NUMBA_CACHE_DIR": "", variable: str(tmp_path / "home")}
        assert python(HELPED, cwd=tmp_path, env=settings).strip() == "1 compiled"


def test_the_packages_own_code_is_cached_between_processes():
    code = A_RUN + "import numba\nwith numba.core.event.install_recorder('numba:compile') as r:"
    code += " play(16)\nprint(len(r.buffer))"
    exec(A_RUN + "play(16)", {})
    assert python(code).strip() == "0"


def test_everything_plays_the_same_with_compilation_turned_off():
    code = """
import warnings, gymnasium as gym, threshenv, threshenv_agents as agents
warnings.simplefilter("error")
def regrets():
    worlds = [{"adversary": name} for name in threshenv.adversary_names()]
    worlds += [{"instance": name} for name in ("hard", "second-price", "needle")]
    pairs = [(name, "Online", worlds[-3]) for name in agents.agent_names()]
    pairs += [(name, "Offline", worlds[-2]) for name in agents.agent_names()]
    for name, kind, world in pairs + [("tsallis-inf", "Online", world) for world in worlds]:
        length = {"budget" if kind == "Offline" else "horizon": 300}
        if not agents.registry.AGENTS[name].startswith(".rl"):
            try:
                env = gym.make(f"threshenv/{kind}-v0", **length, **world)
                report = agents.run(agents.make_agent(name), env, 0)
                yield report.regret or report.simple_regret or 0.0
            except agents.UnsuitableTask:
                pass
    for world in worlds:
        envs = gym.make_vec("threshenv/Online-v0", 2, horizon=2, **world)
        envs.reset(seed=0)
        yield sum(envs.step([0.3, 0.4])[1].sum() for _ in range(4))
"""
    exec(code.replace('warnings.simplefilter("error")', ""), here := {})
    printed = python(code + "print(*regrets())", env={**os.environ, "NUMBA_DISABLE_JIT": "1"})
    assert list(map(float, printed.split())) == pytest.approx(list(here["regrets"]()), abs=1e-9)


def test_agents_use_only_public_names_of_threshenv():
    public = {"threshenv": [*threshenv.__all__, "__version__"]}
    public |= {f"threshenv.{n}": getattr(threshenv, n).__all__ for n in ("wrappers", "checks")}
    files = list(Path(importlib.import_module("threshenv_agents").__file__).parent.rglob("*.py"))
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_bytes()))]
    imported = [
        (node.module, alias.name)
        for node in nodes
        if isinstance(node, ast.ImportFrom) and str(node.module).split(".")[0] == "threshenv"
        for alias in node.names
    ]
    assert len(imported) > 50
    assert [pair for pair in imported if pair[1] not in public.get(pair[0], ())] == []


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_stops_a_run_that_would_take_days():
    handler = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    code = handler + A_RUN + "play(16); print(flush=True); play(10**15)"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as process:
        process.stdout.readline()
        time.sleep(0.3)
        process.send_signal(signal.SIGINT)
        try:
            assert process.communicate(timeout=60)[1].splitlines()[-1] == "KeyboardInterrupt"
        finally:
            process.kill()
