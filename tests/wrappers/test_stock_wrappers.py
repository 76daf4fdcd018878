"""What policies and people see of limited stock."""

import gymnasium as gym
import numpy as np
import pytest

from threshenv.wrappers import PolicyView, adapt

STOCK, SMALL = "threshenv/Stock-v0", {"instance": "random", "horizon": 12, "stock": 3}


@pytest.mark.parametrize("history", [False, True])
def test_a_policy_view_shows_what_the_wrapped_environment_shows(history):
    env = adapt(gym.make(STOCK, **SMALL), actions="grid", cells=4, history=history)
    rng, lengths = np.random.default_rng(0), set()
    for seed in range(8):
        seen, ended, items = env.reset(seed=seed)[0], False, 3
        view = PolicyView(env.unwrapped.task, "grid", 4, history)
        assert view.spaces() == (env.observation_space, env.action_space)
        np.testing.assert_array_equal(view.observations[0], seen)
        while not ended:
            action = rng.integers(3 * (seed % 2), 5)
            seen, reward, ended, _, _ = env.step(action)
            sold = reward > 0 or action == 0  # at price 0 everyone buys
            view.add(action / 4, reward, sold)
            items -= sold
            assert seen[-1] == pytest.approx(items / 3)
            assert (view.left == 0) == ended
            np.testing.assert_array_equal(view.observations[0], seen)
        lengths.add(env.unwrapped.report().queries)
    assert min(lengths) < max(lengths) == 12


@pytest.mark.parametrize("mode", list(gym.vector.AutoresetMode))
@pytest.mark.parametrize("items", [1, 3])
def test_vector_wrappers_agree_with_scalar_ones_as_episodes_sell_out(mode, items):
    small = SMALL | {"stock": items}
    choices = {"actions": "grid", "cells": 4, "regret_info": True, "feedback_reward": True}
    ours = adapt(gym.make_vec(STOCK, 3, autoreset_mode=mode, **small), **choices)
    theirs = gym.vector.SyncVectorEnv(
        [lambda: adapt(gym.make(STOCK, **small), **choices)] * 3, autoreset_mode=mode
    )
    np.testing.assert_array_equal(ours.reset(seed=0)[0], theirs.reset(seed=0)[0])
    for actions in np.random.default_rng(0).integers(5, size=(14, 3)):
        (*got, info), (*expected, their_info) = ours.step(actions), theirs.step(actions)
        np.testing.assert_equal(got, expected)
        np.testing.assert_allclose(info["regret"], their_info["regret"])
        for i in np.flatnonzero(their_info.get("_final_obs", [])):
            np.testing.assert_array_equal(info["final_obs"][i], their_info["final_obs"][i])
            assert info["final_info"]["regret"][i] == their_info["final_info"]["regret"][i]
        if mode is gym.vector.AutoresetMode.DISABLED and got[2].any():
            fresh = [envs.reset(options={"reset_mask": got[2]})[0] for envs in (ours, theirs)]
            np.testing.assert_array_equal(*fresh)


def test_rendering_says_the_stock_left():
    env = gym.make(STOCK, horizon=12, stock=3, render_mode="ansi")
    env.reset(seed=0)
    for price, items in [(1.0, 3), (0.0, 2), (0.0, 1), (0.0, 0)]:
        env.step(price)
        assert f"{items} of 3 items left" in env.render()
