"""The timed workloads. Each function sets one up, and returns (a call to time, its operations)."""

import contextlib
import io
import math
import subprocess
import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

import threshenv  # noqa: F401
from threshenv_agents import make_agent, run

Workload = tuple[Callable[[], Any], int]
HORIZON, ARMS, ENVS = 100_000, 48, 1024  # poly-inf has 48 arms at this horizon


def scalar_steps(env_id: str, steps: int, **arguments: Any) -> Workload:
    """Random actions, with resets, and for our environments a report of each episode."""
    env = gym.make(env_id, **arguments)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(1000)] * (steps // 1000)
    report = getattr(env.unwrapped, "report", lambda: None)
    env.reset(seed=0)

    def play() -> None:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                report()
                env.reset()

    return play, len(actions)


def river_testbed() -> Workload:
    import river.bandit  # noqa: F401

    return scalar_steps("river_bandits/KArmedTestbed-v0", 100_000)


def vector_steps(env_id: str, steps: int, **arguments: Any) -> Workload:
    envs = gym.make_vec(env_id, ENVS, "vector_entry_point", **arguments)
    envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(50)] * (steps // 50)
    envs.reset(seed=0)

    def play() -> None:
        for action in actions:
            envs.step(action)

    return play, len(actions) * ENVS


def runs_of(agent: Any = None, fast: bool = True, **world: Any) -> Workload:
    """Whole runs of an agent, which is poly-inf unless another is given."""
    env = gym.make("threshenv/Online-v0", horizon=HORIZON, **world)
    agent, runs = agent or make_agent("poly-inf"), 10 if fast else 1
    return lambda: [run(agent, env, seed, fast=fast) for seed in range(runs)], runs * HORIZON


def peer_rounds(start: Callable[[], tuple[Any, Any]], rounds: int) -> Workload:
    """A peer on the same grid and posted price, with no environment to pay for."""
    values = np.random.default_rng(0).random(rounds).tolist()

    def play() -> None:
        pull, update = start()
        for value in values:
            arm = pull()
            price = arm / (ARMS - 1)
            update(arm, price if value >= price else 0.0)

    return play, rounds


def river_exp3() -> Workload:
    from river.bandit import Exp3

    def start() -> tuple[Any, Any]:
        rate = math.sqrt(ARMS * math.log(ARMS) / ((math.e - 1) * HORIZON))
        policy, arms = Exp3(gamma=rate, seed=0), list(range(ARMS))
        return lambda: policy.pull(arms), policy.update

    return peer_rounds(start, 10_000)


def smpybandits_tsallis_inf() -> Workload:
    import scipy.special

    scipy.special.btdtri = scipy.special.betaincinv  # SMPyBandits imports it by its old name
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from SMPyBandits.Policies import TsallisInf

    def start() -> tuple[Any, Any]:
        policy = TsallisInf(ARMS)
        policy.startGame()
        return policy.choice, policy.getReward

    return peer_rounds(start, 1000)


def offline_queries(queries: int = 3 * 10**7) -> Workload:
    env = gym.make("threshenv/Offline-v0", instance="step-reward", budget=queries)
    return lambda: run(make_agent("discretization"), env, 0), queries


def numpy_uniforms(blocks: int = 3000) -> Workload:
    """Into one block that stays in the cache, which is NumPy's fastest."""
    rng, block = np.random.default_rng(0), np.empty(10_000)
    return lambda: [rng.random(out=block) for _ in range(blocks)], blocks * block.size


def import_of(module: str) -> Workload:
    return lambda: subprocess.run([sys.executable, "-c", f"import {module}"], check=True), 1


ONLINE = "threshenv/Online-v0"
#: Our workloads that version 0.1 can run too.
OF_EVERY_VERSION: dict[str, Callable[[], Workload]] = {
    "`step`, `posted-price`": partial(scalar_steps, ONLINE, 100_000, instance="posted-price"),
    "`step`, `hard`": partial(scalar_steps, ONLINE, 100_000, instance="hard"),
    # A whole default episode, so that its draws, its accounts and a reset are all paid for.
    "vector `step`, `posted-price`": partial(vector_steps, ONLINE, 10_000, instance="posted-price"),
    "vector `step`, `hard`": partial(vector_steps, ONLINE, 10_000, instance="hard"),
    "`poly-inf`": runs_of,
    "`poly-inf`, `fast=False`": partial(runs_of, fast=False),
    "`poly-inf`, `hard`": partial(runs_of, instance="hard"),
    "`poly-inf`, `evasive`": partial(runs_of, adversary="evasive"),
    "`poly-inf`, `undercut`": partial(runs_of, adversary="undercut"),
    "offline queries, `step-reward`": offline_queries,
    "`import threshenv`": partial(import_of, "threshenv"),
}
