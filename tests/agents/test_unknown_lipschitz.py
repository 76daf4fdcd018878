"""`zooming` and `elimination` on tasks that declare a setting but no L."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from threshenv import Instance, Task, Uniform, make_instance
from threshenv_agents import make_agent, run

RIGHT = "right-lipschitz"


def cliff(width):
    """U is γ up to 0.3, and falls to 0 within `width`."""
    return make_instance("step-reward", values=stats.uniform(0.3, width))


def ramp():
    """U is 0.1 on the left, and climbs from 0 to 0.9 on [0.61, 0.66], where the values start."""

    def reward(threshold, value):
        return 0.9 * np.clip(20 * (threshold - 0.61), 0, 1) + 0.1 * (threshold < 0.2)

    return Instance(Uniform(0.66, 0.68), reward, setting=RIGHT, breakpoints=[0.2, 0.61, 0.66])


def tent():
    """U is 0.2 (1 − γ), but for a peak of 1 − γ at 0.303 with a slope of 100."""

    def reward(threshold, value):
        return np.maximum(0.2, 1 - 100 * abs(threshold - 0.303))

    return Instance(reward=reward, setting=RIGHT, breakpoints=[0.295, 0.303, 0.311])


steep = pytest.mark.parametrize(
    ("instance", "best"),
    [(cliff(0.07), 0.3), (cliff(0.001), 0.3), (ramp(), 0.9), (tent(), 0.697)],
    ids=["slope", "cliff", "ramp", "tent"],
)


@steep
def test_zooming_warns_and_finds_a_steep_peak(instance, best):
    env = gym.make("threshenv/Online-v0", instance=instance, horizon=200_000)
    with pytest.warns(UserWarning, match="lipschitz"):
        regret = run(make_agent("zooming"), env, seed=0).regret
    # Taking L to be 1 loses 17, 17, 8 and 62%.
    assert regret < 0.05 * best * 200_000


@steep
def test_elimination_warns_and_spends_its_budget_on_a_good_answer(instance, best):
    agent = make_agent("elimination", epsilon=0.1)
    with pytest.warns(UserWarning, match="lipschitz"):
        report = run(agent, gym.make("threshenv/Offline-v0", instance=instance, budget=10**6), 0)
    assert report.queries == 10**6
    assert instance.utility(report.recommendation) > best - 0.01
    # It can vouch for its own answer, but for nothing that it has not tried.
    assert 1 - best <= agent.gap_bound < 1 - best + 0.03


@pytest.mark.filterwarnings("ignore:the task gives no Lipschitz")
@pytest.mark.parametrize("steps", [1, 2, 7, 300])
@pytest.mark.parametrize("name", ["zooming", "elimination"])
def test_short_runs_work_step_by_step_and_pickle(name, steps):
    length = {"horizon" if name == "zooming" else "budget": steps}
    agent = make_agent(name)
    agent.reset(Task(**length, setting=RIGHT), np.random.default_rng(0))
    for _ in range(steps):
        assert not getattr(agent, "finished", False)
        twin = pickle.loads(pickle.dumps(agent))
        threshold = agent.act()
        assert 0 <= threshold == twin.act() <= 1
        agent.observe(threshold, threshold / 2, True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("name", "length"), [("zooming", "horizon"), ("elimination", "budget")])
def test_a_posted_price_needs_no_constant(name, length):
    def first_threshold(**known):
        agent = make_agent(name)
        task = Task(**{length: 1000}, setting=RIGHT, posted_price=True, **known)
        agent.reset(task, np.random.default_rng(0))
        return agent.act()

    assert first_threshold() == first_threshold(lipschitz=1)
