"""What version 0.1.0 played and stored, and must go on playing and opening.

Each case uses public names only, and gives a list of numbers. Running this file with 0.1.0
installed wrote `v0.1.0.zip`, which is never to be written again.
"""

import json
import pickle
import sys
import zipfile
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
from scipy import stats

import threshenv
from threshenv import Instance, Piecewise, Task, Uniform, make_instance, wrappers
from threshenv_agents import FunctionAgent, UnsuitableTask, make_agent, run

ARCHIVE = Path(__file__).with_name("v0.1.0.zip")
ONLINE, OFFLINE = "threshenv/Online-v0", "threshenv/Offline-v0"
LEARNERS = ["poly-inf", "tsallis-inf", "exp3", "explore-then-commit", "ucb1", "moss", "thompson"]
LEARNERS += ["pooled-ucb", "zooming", "random", "fixed"]
ESTIMATORS = ["discretization", "adaptive-discretization", "sequential-halving", "elimination"]
ESTIMATORS += ["needle-bisection", "random", "fixed"]
NETWORKS = ["ppo", "a2c", "sac", "td3", "dqn", "recurrent-ppo"]
CATALOGUE = ["posted-price", "first-price", "second-price", "second-price-reduced", "hiring"]
CATALOGUE += ["crowdsourcing", "step-reward", "point-mass", "plateau", "hard", "needle", "random"]


def product(threshold, value):
    return threshold * value


def lottery(threshold, value, noise):
    return threshold * (noise < value)


def own_family(rng):
    return Instance(Uniform(0.0, 0.5 + rng.random() / 2))


def half(observation):
    return 0.25 + observation[-2] / 2


class Boycott(threshenv.Adversary):
    setting, lipschitz = "right-lipschitz", 1.0

    def reset(self, horizon, rng):
        self.rng, self.rounds_to_go = rng, 0
        self.cheap = Instance(Piecewise([0, 0.5], [1], atoms={0.3: 0.5}))
        self.rich = [make_instance("second-price"), make_instance("hiring")]

    def choose(self):
        return self.cheap if self.rounds_to_go else self.rich[self.rng.integers(2)]

    def observe(self, threshold, value):
        self.rounds_to_go = 2 if threshold > 0.7 else max(self.rounds_to_go - 1, 0)


def echo(thresholds, values, rng):
    return make_instance("point-mass", value=0.9 * values[-1] if values else rng.random())


def instances():
    declared = {"setting": "right-lipschitz", "lipschitz": 1}
    prices = {"values": [1, 2, 2, 3, 5, 8, 8, 10]}
    return {name: {"instance": name} for name in CATALOGUE} | {
        "empirical": {"instance": "empirical", "instance_kwargs": prices},
        "revealed": {"instance": "hiring", "reveal_acceptance": True},
        "scipy": {"instance": Instance(stats.beta(2, 5))},
        "own-reward": {"instance": Instance(None, product, noisy_reward=lottery, **declared)},
        "own-family": {"instance": own_family},
    }


ADVERSARIES = {name: {"adversary": name} for name in ("switching", "drifting", "evasive")}
ADVERSARIES["undercut"] = {"adversary": "undercut"}
OWN_ADVERSARIES = {"own-class": {"adversary": Boycott}, "own-function": {"adversary": echo}}


def numbers(report):
    return [float(entry) for entry in report.values() if entry is not None]


def checksum(rows):
    """Sums that depend on every entry and on its place."""
    flat = np.concatenate([np.ravel(row) for row in rows]).astype(float)
    return [flat.sum(), flat @ np.sin(np.arange(flat.size))]


def stepped(env, steps):
    """Play seeded actions through any scalar or vector environment, across its episodes."""
    core, seen = env.unwrapped, []
    rng, shape = np.random.default_rng(1), env.action_space.shape
    discrete = env.action_space.dtype.kind == "i"
    for _ in range(steps):
        action = rng.integers(5, size=shape) if discrete else rng.random(shape)
        observation, reward, terminated, *_ = env.step(action)
        seen += [observation, reward, terminated]
        if terminated is True:
            seen.append(numbers(core.report()))
            seen.append(env.reset()[0])
    if isinstance(core, gym.Env):
        return checksum(seen) + numbers(core.report())
    reports = core.reports() + [core.finished_report(i) for i in range(core.num_envs)]
    return checksum(seen) + [x for report in reports if report for x in numbers(report)]


def started(env_id, world, length, steps=0, count=None, **more):
    arguments = {"budget" if env_id == OFFLINE else "horizon": length, **world, **more}
    env = gym.make_vec(env_id, count, **arguments) if count else gym.make(env_id, **arguments)
    env.reset(seed=7)
    stepped(env, steps) if steps else None
    return env


def ran(name, env_id, world, length, fast=True, **more):
    try:
        return numbers(run(make_agent(name), started(env_id, world, length, **more), 3, fast=fast))
    except UnsuitableTask:
        return []


def seeded_cases():
    """By name, functions that play from a seed."""
    cases, fixed = {}, instances()
    for label, world in (fixed | ADVERSARIES | OWN_ADVERSARIES).items():
        own = label in OWN_ADVERSARIES
        for env_id in [ONLINE, OFFLINE] if label in fixed else [ONLINE]:
            for count in (None, 3):
                cases[f"{'vector' if count else 'scalar'}/{env_id[10:]}/{label}"] = (
                    lambda i=env_id, w=world, n=count: stepped(started(i, w, 25, count=n), 60)
                )
        for name in LEARNERS:
            # In 0.1.0, rounding made long runs of tsallis-inf differ between CPUs.
            length = 60 if own or name == "tsallis-inf" else 9000
            cases[f"fast/{name}/{label}"] = partial(ran, name, ONLINE, world, length)
            cases[f"stepped/{name}/{label}"] = partial(ran, name, ONLINE, world, 60, fast=False)
    for label, world in fixed.items():
        for name in ESTIMATORS:
            case = partial(ran, name, OFFLINE, world, 20_000)
            cases[f"batches/{name}/{label}"] = case
            cases[f"single-draws/{name}/{label}"] = partial(case, binomial_batches=False)
    for label in ("plateau", "empirical"):  # two means tie exactly, and the CPU's rounding decides
        del cases[f"single-draws/sequential-halving/{label}"]
    cases["batches/adaptive-discretization/ample"] = partial(
        ran, "adaptive-discretization", OFFLINE, fixed["hard"], 10**9
    )
    return cases


def served(agent, rounds, seed=2):
    """Let an agent post prices to uniform values, with no environment."""
    played = []
    for value in np.random.default_rng(seed).random(rounds).tolist():
        if getattr(agent, "finished", False):
            break
        played.append(price := agent.act())
        agent.observe(price, price * (value >= price), 0 < price <= value)
    return played


def agent_midway(agent, offline=False, rounds=70, waiting=False, rng=None, **task):
    length = {"budget": 10**9 if offline == "ample" else 2000} if offline else {"horizon": 2000}
    facts = {"setting": "right-lipschitz", "lipschitz": 1.0, "posted_price": True} | task
    agent.reset(Task(**length, **facts), rng or np.random.default_rng(5))
    served(agent, rounds, seed=4)
    return agent, agent.act() if waiting else None


def stored_objects():
    """By name, objects in the middle of their work."""
    stored, fixed = {}, instances()
    for label, world in (fixed | ADVERSARIES | OWN_ADVERSARIES).items():
        for env_id in [ONLINE, OFFLINE] if label in fixed else [ONLINE]:
            stored[f"env/{env_id[10:]}/{label}"] = started(env_id, world, 40, 55)
            stored[f"env/{env_id[10:]}/{label}/vector"] = started(env_id, world, 40, 55, count=2)
    for label in ("second-price", "evasive"):
        world = (fixed | ADVERSARIES)[label]
        stored[f"env/long/{label}"] = started(ONLINE, world, 9000, 8150, render_mode="ansi")
        stored[f"env/long/{label}/vector"] = started(ONLINE, world, 9000, 8150, count=2)
        stored[f"env/same-step/{label}"] = started(
            ONLINE, world, 40, 40, count=2, autoreset_mode="same_step"
        )
        stored[f"env/just-ended/{label}"] = started(ONLINE, world, 40, 40, count=2)
        stored[f"unstarted/env/{label}"] = gym.make(ONLINE, horizon=40, **world)
        stored[f"unstarted/env/{label}/vector"] = gym.make_vec(ONLINE, 2, horizon=40, **world)
    stored["env/after-a-batch"] = started(OFFLINE, fixed["hiring"], 90)
    stored["env/after-a-batch"].unwrapped.query([0.2, 0.6], 15)
    for count in (None, 2):
        stored[f"env/wrapped/{count}"] = env = adapted(
            started(OFFLINE, fixed["hard"], 40, 0, count)
        )
        env.reset(seed=7)
        stepped(env, 15)

    for name in LEARNERS:
        stored[f"agent/{name}"] = agent_midway(make_agent(name))
        stored[f"agent/{name}/waiting"] = agent_midway(make_agent(name), waiting=True)
        stored[f"unstarted/agent/{name}"] = make_agent(name)
    stored["unstarted/agent/moss/cells"] = make_agent("moss", cells=5)
    stored["agent/zooming/left"] = agent_midway(
        make_agent("zooming"), setting="left-lipschitz", posted_price=False
    )
    twister = np.random.Generator(np.random.MT19937(5))
    stored["agent/exp3/twister"] = agent_midway(make_agent("exp3"), rng=twister)
    for name in ESTIMATORS:
        needle = {"setting": None, "lipschitz": None} if name == "needle-bisection" else {}
        budget = "ample" if name == "adaptive-discretization" else True
        stored[f"agent/{name}/offline"] = agent_midway(make_agent(name), budget, **needle)
    stored["agent/function"] = agent_midway(FunctionAgent(half, history=True))
    for name in NETWORKS:
        network = {"net_arch": [4]} | ({"lstm_hidden_size": 4} if "recurrent" in name else {})
        stored[f"network/{name}"] = agent_midway(make_agent(name, policy_kwargs=network), rounds=3)
    policy = make_agent("saved-policy", path="tests/rl/format_1.zip")
    trained = policy.metadata["task"]
    stored["network/saved-policy"] = agent_midway(policy, trained["offline"], rounds=3)
    return stored


def adapted(env, actions="grid"):
    return wrappers.adapt(env, actions=actions, cells=4, feedback_reward=True, regret_info=True)


def continued(name, thing):
    """What a stored object does next."""
    if name.startswith(("unstarted/env", "spec")):
        thing.reset(seed=7)
    if name.startswith(("env", "unstarted/env", "spec")):
        return stepped(thing, 90)
    agent, waiting = agent_midway(thing, rounds=0) if name.startswith("unstarted") else thing
    if waiting is not None:
        agent.observe(waiting, waiting, waiting > 0)
    if name.startswith("network"):  # stops short of any training, whose rounding CPUs differ in
        return served(agent, 1)
    played = served(agent, 20 if "tsallis" in name else 400)
    return checksum([played]) + ([agent.recommend()] if name.endswith("offline") else [])


def record():
    expected = {name: case() for name, case in seeded_cases().items()}
    with zipfile.ZipFile(ARCHIVE, "w", zipfile.ZIP_LZMA) as archive:
        for name, thing in stored_objects().items():
            archive.writestr(f"{name}.pickle", pickle.dumps(thing, protocol=4))
            expected[name] = continued(name, thing)
        for env_id in list(gym.registry):
            for actions in ("grid", "symmetric") if env_id.startswith("threshenv/") else ():
                name, length = f"spec/{env_id[10:]}/{actions}", "budget" * ("Off" in env_id)
                env = adapted(gym.make(env_id, **{length or "horizon": 40}), actions)
                archive.writestr(f"{name}.json", env.spec.to_json())
                expected[name] = continued(name, env)
        archive.writestr("expected.json", json.dumps(expected))


if __name__ == "__main__":
    if threshenv.__version__ != "0.1.0":
        sys.exit("only version 0.1.0 may write its record")
    import released_cases  # by name, which is how the pickles will look for the classes above

    released_cases.record()
