"""RL policies on buyers with features."""

import gymnasium as gym
import pytest

from threshenv import ContextualInstance
from threshenv.wrappers import adapt
from threshenv_agents import FunctionAgent, UnsuitableTask, make_agent, meta_train, run
from threshenv_agents.experiments.cli import main

pytest.importorskip("sb3_contrib")

from threshenv_agents.rl.algorithms import ALGORITHMS
from threshenv_agents.rl.models import as_arguments

ID = "threshenv/Contextual-v0"


def test_a_function_sees_the_coming_buyer():
    env = gym.make(ID, horizon=20, instance=ContextualInstance(1, lambda x: abs(x[0])))
    agent = FunctionAgent(lambda observation: abs(observation[4]))
    assert run(agent, env, 0).regret == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("ppo", {"n_steps": 8, "batch_size": 8, "n_epochs": 2, "gamma": 0.9}),
        ("sac", {"train_freq": 8, "learning_starts": 10, "batch_size": 16, "gamma": 0.9}),
    ],
)
def test_from_scratch_plays_what_the_librarys_own_learn_plays(sb3, name, settings):
    algorithm, (ours, theirs) = ALGORITHMS[name], (gym.make(ID, horizon=40) for _ in range(2))
    adapters = {"actions": algorithm.actions[0], "cells": 5, "history": name == "ppo"}
    agent = make_agent(name, **adapters, **settings)
    report = run(agent, ours, 3)

    arguments = as_arguments({**algorithm.from_scratch, **settings})
    model = getattr(sb3, algorithm.class_name)(
        algorithm.policy, adapt(theirs, **adapters), seed=agent._streams.seed, **arguments
    )
    model.env.seed(3)
    model.learn(40)
    assert report.regret == pytest.approx(theirs.finished_report().regret, abs=1e-12)


def test_a_saved_policy_needs_as_many_features_as_it_was_trained_with(sb3, tmp_path, capsys):
    path = tmp_path / "policy.zip"
    line = "train --algorithm ppo(n_steps=8) --features 2 --steps 8 --train-steps 32 --num-envs 4"
    assert main([*line.split(), "--out", str(path)]) == 0
    assert f"--env {ID} --features 2 --steps 8" in capsys.readouterr().out
    agent = make_agent("saved-policy", path=path)
    env, wrapped = (gym.make(ID, horizon=8, instance_kwargs={"features": 2}) for _ in range(2))

    model, wrapped = sb3.PPO.load(path), adapt(wrapped, actions="grid", cells=10, history=True)
    observation = wrapped.reset(seed=0)[0]
    for _ in range(8):
        observation = wrapped.step(model.predict(observation, deterministic=True)[0])[0]
    assert run(agent, env, 0) == wrapped.unwrapped.report()
    for other in (ID, "threshenv/Online-v0"):
        with pytest.raises(UnsuitableTask, match=r"2 feature\(s\), as trained"):
            run(agent, gym.make(other), 0)


def test_a_policy_trained_without_features_plays_blind(tmp_path):
    quick = {"train_steps": 32, "num_envs": 4, "settings": {"n_steps": 8}}
    path = meta_train(tmp_path / "policy.zip", env_kwargs={"horizon": 8}, **quick)
    agent = make_agent("saved-policy", path=path)
    assert run(agent, gym.make(ID, horizon=8), 0).queries == 8
    assert agent.blind
