"""Any function as an agent. Only the last test needs PyTorch."""

import random

import gymnasium as gym
import numpy as np
import pytest

from threshenv import Task
from threshenv.wrappers import adapt
from threshenv_agents import FunctionAgent, check_agent, run


@pytest.mark.parametrize(("kind", "length"), [("Online", "horizon"), ("Offline", "budget")])
@pytest.mark.parametrize("history", [False, True])
@pytest.mark.parametrize(
    ("actions", "script"),
    [
        ("threshold", [0.1, 0.9, 0.3, 0.4, 0.35]),
        ("symmetric", [-0.8, 3.0, -0.1, -0.4, 0.2]),
        ("grid", [1, 4, 0, 1, 2]),
    ],
)
def test_sees_and_scores_as_in_the_wrapped_environment(kind, length, history, actions, script):
    choices = {"actions": actions, "cells": 4, "history": history}
    bare = gym.make(f"threshenv/{kind}-v0", instance="hiring", **{length: 4})
    seen = []

    def policy(observation):
        seen.append(observation)
        return script[len(seen) - 1]

    report = run(FunctionAgent(policy, **choices), bare, seed=2)

    env = adapt(bare, **choices)
    expected = [env.reset(seed=2)[0]] + [env.step(action)[0] for action in script[: len(seen)]]
    assert len(seen) == 4 + (kind == "Offline")
    np.testing.assert_array_equal(seen, expected[:-1], strict=True)
    assert dict(report) == dict(env.unwrapped.report())


def test_a_function_that_draws_from_the_global_generators_repeats():
    agent = FunctionAgent(lambda _: random.random() * np.random.rand())  # noqa: NPY002
    before = random.getstate()
    check_agent(agent, rounds=10)
    env = gym.make("threshenv/Online-v0", horizon=10)
    assert run(agent, env, seed=0).regret != run(agent, env, seed=1).regret
    assert random.getstate() == before


def test_a_function_with_memory_is_reset():
    class Climb:
        def reset(self):
            self.calls = 0

        def __call__(self, observation):
            self.calls += 1
            return self.calls / 10

    agent, env = FunctionAgent(Climb()), gym.make("threshenv/Offline-v0", budget=3)
    assert [run(agent, env, seed).recommendation for seed in (0, 1)] == [0.4, 0.4]
    assert agent.recommend() == 0.4


def test_no_stored_run_is_reused_unless_a_version_is_named():
    assert FunctionAgent(sum).fingerprint != FunctionAgent(sum).fingerprint
    named = FunctionAgent(sum, protocol="fixed rule", fingerprint="v2")
    assert named.protocol == "fixed rule"
    assert named.fingerprint == FunctionAgent(sum, fingerprint="v2").fingerprint
    assert named.fingerprint != FunctionAgent(sum, fingerprint="v2", actions="grid").fingerprint


@pytest.mark.parametrize("action", [-0.5, None, [0.1, 0.2], float("nan")])
def test_a_bad_action_is_refused(action):
    agent = FunctionAgent(lambda _: action)
    agent.reset(Task(horizon=3), np.random.default_rng(0))
    with pytest.raises(ValueError, match=r"threshold|action"):
        agent.act()


def test_a_network_that_samples():
    torch = pytest.importorskip("torch")
    layer = torch.nn.Linear(35, 1)
    agent = FunctionAgent(
        lambda features: layer(torch.as_tensor(features)) + torch.randn(1) / 4,
        actions="symmetric",
        history=True,
    )
    check_agent(agent, rounds=10)


@pytest.mark.parametrize("rest", [(None,), (0.1,), (0.1, 0.2, 0.3)])
def test_the_action_may_come_first_in_a_tuple(rest):
    agent = FunctionAgent(lambda state: (np.array([0.5]), *rest))
    assert run(agent, gym.make("threshenv/Online-v0", horizon=10), seed=0).regret == 0


def test_a_recurrent_predict_gets_its_state_back_within_an_episode():
    states = []

    def predict(observation, state=None):
        states.append(state)
        return 0.5, (state or 0) + 1

    agent = FunctionAgent(predict)
    for _ in range(2):
        run(agent, gym.make("threshenv/Online-v0", horizon=3), seed=0)
    assert states == [None, 1, 2] * 2


def test_a_function_can_ask_for_float32():
    agent = FunctionAgent(lambda seen: 0.5 * (seen.dtype == np.float32), dtype=np.float32)
    assert run(agent, gym.make("threshenv/Online-v0", horizon=3), seed=0).regret == 0
