"""The agents that learn inside the scored episode."""

import random

import gymnasium as gym
import numpy as np
import pytest

from threshenv import Task
from threshenv.wrappers import adapt
from threshenv_agents import check_agent, make_agent, run

sb3_contrib = pytest.importorskip("sb3_contrib")
torch = pytest.importorskip("torch")

from threshenv_agents.rl.algorithms import ALGORITHMS  # noqa: E402
from threshenv_agents.rl.models import as_arguments  # noqa: E402

# Short rollouts and warm-ups, so that several updates fit in a short episode.
ROLLOUT = {"n_steps": 8, "batch_size": 8, "n_epochs": 2}
REPLAY = {"train_freq": 8, "learning_starts": 10, "batch_size": 16}
QUICK = {
    "ppo": ROLLOUT,
    "a2c": {"n_steps": 8},
    "sac": REPLAY,
    "td3": REPLAY,
    "dqn": REPLAY,
    "recurrent-ppo": ROLLOUT,
}


class Recorded(gym.Wrapper):
    """Keeps every threshold that reaches the environment."""

    def __init__(self, env):
        super().__init__(env)
        self.thresholds = []

    def step(self, action):
        step = self.env.step(action)
        self.thresholds.append(step[0][0])
        return step


def online(steps, **kwargs):
    return gym.make("threshenv/Online-v0", horizon=steps, **kwargs)


def offline(steps, **kwargs):
    return gym.make("threshenv/Offline-v0", budget=steps, **kwargs)


def played(agent, env, seed):
    env = Recorded(env)
    return run(agent, env, seed), env.thresholds


@pytest.mark.parametrize("name", QUICK)
@pytest.mark.parametrize("steps", [1, 32, 37])
def test_makes_exactly_the_allowed_queries(name, steps):
    agent = make_agent(name, **QUICK[name])
    report, thresholds = played(agent, online(steps), 0)
    assert report.queries == len(thresholds) == steps
    # Every step is charged, warm-up included: U(γ) = γ (1 − γ) at a posted price.
    assert report.regret == pytest.approx(sum(1 / 4 - t * (1 - t) for t in thresholds))
    with pytest.raises(RuntimeError, match="all made"):
        agent.act()

    report, thresholds = played(agent, offline(steps), 0)
    assert report.queries == steps == len(thresholds) - 1
    assert report.recommendation == thresholds[-1]


@pytest.mark.parametrize("name", QUICK)
def test_a_seed_repeats_whatever_the_global_state_and_leaves_it_alone(name):
    def draws_after(global_seed, action):
        random.seed(global_seed)
        np.random.seed(global_seed)  # noqa: NPY002
        np.random.normal()  # noqa: NPY002  (leaves its pair's other half in the cache)
        torch.manual_seed(global_seed)
        result = action()
        return result, (random.random(), np.random.normal(), torch.rand(1).item())  # noqa: NPY002

    def episode(seed):
        return played(make_agent(name, **QUICK[name]), online(37), seed)[1]

    threads = torch.get_num_threads()
    first, draws = draws_after(1, lambda: episode(7))
    assert draws == draws_after(1, lambda: None)[1]
    assert torch.get_num_threads() == threads
    assert draws_after(2, lambda: episode(7))[0] == first
    assert episode(8) != first


@pytest.mark.parametrize("name", QUICK)
def test_keeps_the_protocol(name):
    check_agent(make_agent(name, **QUICK[name]), offline(43, instance="hiring"))


@pytest.mark.parametrize(
    ("name", "adapters", "extra"),
    [
        *((name, {}, {}) for name in QUICK),
        *((name, {"history": True}, {"gamma": 0.9, "learning_rate": "lin_1e-2"}) for name in QUICK),
        ("ppo", {"actions": "symmetric"}, {}),
        ("recurrent-ppo", {"actions": "symmetric"}, {}),
        ("ppo", {"actions": "symmetric"}, {"use_sde": True, "sde_sample_freq": 3}),
        ("sac", {}, {"use_sde": True, "gradient_steps": -1}),
        ("dqn", {}, {"target_update_interval": 7, "gamma": 0.5}),
    ],
)
def test_plays_what_the_librarys_own_learn_plays(sb3, name, adapters, extra):
    steps, algorithm = 48, ALGORITHMS[name]
    adapters = {"actions": algorithm.actions[0], "cells": 5, "history": False, **adapters}
    agent = make_agent(name, **adapters, **QUICK[name], **extra)
    _, ours = played(agent, online(steps, instance="hiring"), 3)

    env = Recorded(online(steps, instance="hiring"))
    settings = as_arguments({**algorithm.from_scratch, **QUICK[name], **extra})
    model_class = getattr(sb3, algorithm.class_name, None) or sb3_contrib.RecurrentPPO
    model = model_class(
        algorithm.policy, adapt(env, **adapters), seed=agent._streams.seed, device="cpu", **settings
    )
    model.env.seed(3)
    model.learn(steps)

    assert ours == env.thresholds
    weights = agent._learner.model.policy.state_dict()
    for key, expected in model.policy.state_dict().items():
        assert torch.equal(weights[key], expected), key


def test_ppo_has_under_half_the_regret_of_random_play():
    steps = 3_000
    random_play = steps * (1 / 4 - 1 / 6)  # E[γ (1 − γ)] = 1/6 for a uniform γ
    assert run(make_agent("ppo"), online(steps), seed=0).regret < random_play / 2


def test_ppo_learns_an_optimum_away_from_the_middle():
    # A policy that sat at 1/2 would pass the test above, but earns 0 here.
    env = offline(2_000, instance="point-mass", instance_kwargs={"value": 0.3})
    assert run(make_agent("ppo"), env, seed=0).simple_regret < 0.3 / 2


def test_a_new_rollout_length_brings_a_batch_size_that_divides_it():
    agent = make_agent("ppo", n_steps=150, policy_kwargs={"activation_fn": "ReLU"})
    agent.reset(Task(horizon=10), np.random.default_rng(0))
    model = agent._learner.model
    assert (model.n_steps, 150 % model.batch_size, model.gamma) == (150, 0, 0)
    assert model.policy.activation_fn is torch.nn.ReLU


@pytest.mark.parametrize(
    ("name", "overrides", "message"),
    [
        ("ppo", {"lerning_rate": 0.1}, "Did you mean 'learning_rate'"),
        ("ppo", {"seed": 1}, "sets seed itself"),
        ("ppo", {"batch_size": 1}, "refused its settings"),
        ("ppo", {"learning_rate": "fast"}, "lin_3e-4"),
        ("ppo", {"policy_kwargs": {"activation_fn": "Relu"}}, "Did you mean 'ReLU'"),
        ("ppo", {"verbose": 1}, "keeps no log"),
        ("ppo", {"cells": 0}, "cells"),
        ("ppo", {"history": "yes"}, "True or False"),
        ("a2c", {"n_steps": 0}, "n_steps"),
        ("dqn", {"actions": "symmetric"}, "Choices: grid"),
        ("sac", {"train_freq": (1, "episode")}, "count steps"),
    ],
)
def test_bad_settings_are_explained(name, overrides, message):
    with pytest.raises(ValueError, match=message):
        run(make_agent(name, **overrides), online(5), seed=0)


def test_calls_out_of_order_are_refused():
    agent = make_agent("ppo")
    with pytest.raises(RuntimeError, match="reset"):
        agent.act()
    agent.reset(Task(horizon=5), np.random.default_rng(0))
    with pytest.raises(ValueError, match="none is waiting"):
        agent.observe(0.5, 0.5, True)
    threshold = agent.act()
    with pytest.raises(ValueError, match="feedback"):
        agent.observe(threshold, float("nan"), True)
