"""An adversary plays alike whether it returns instances or positions, compiled or not."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from threshenv import Adversary, Empirical, Instance, Piecewise, Uniform, compiled, make_instance
from threshenv_agents import make_agent, run

ONLINE = "threshenv/Online-v0"
CHEAP, RICH = Instance(Uniform(0.1, 0.4)), Instance(Piecewise([0.5, 1], [1], atoms={0.9: 0.5}))
MENUS = {
    "piecewise": [CHEAP, RICH],
    "uniform and empirical": [make_instance("hiring"), Instance(Empirical([0.2, 0.6, 0.6, 0.9]))],
    "scipy and noise": [Instance(stats.beta(2, 5)), make_instance("second-price")],
}


class Boycott(Adversary):
    setting, lipschitz = "right-lipschitz", 1.0

    def __init__(self, instances=(CHEAP, RICH), rich=1):
        self.instances, self.rich = list(instances), rich

    def reset(self, horizon, rng):
        self.rng, self.rounds_to_go = rng, 0

    def choose(self):
        return 0 if self.rounds_to_go else self.rich

    def observe(self, threshold, value):
        angry = threshold > value or self.rng.random() < 0.1
        self.rounds_to_go = 2 if angry else max(self.rounds_to_go - 1, 0)


class ByInstance(Boycott):
    def choose(self):
        return self.instances[0 if self.rounds_to_go else len(self.instances) - 1]


class ByGlobal(Boycott):
    def choose(self):
        return CHEAP if self.rounds_to_go else RICH


FastBoycott, FastByInstance, FastByGlobal = map(compiled, (Boycott, ByInstance, ByGlobal))


def report(adversary, fast=True):
    env = gym.make(ONLINE, adversary=adversary, horizon=300)
    return dict(run(make_agent("poly-inf"), env, 2, fast=fast))


@pytest.mark.parametrize("menu", MENUS)
def test_every_form_plays_as_one_that_returns_instances_in_python(menu, monkeypatch):
    instances = MENUS[menu]
    expected = pytest.approx(report(ByInstance(instances)), abs=1e-9)
    assert report(Boycott(instances)) == expected
    assert report(FastBoycott(instances), fast=False) == expected
    if "scipy" not in menu:
        monkeypatch.setattr("threshenv.OnlineEnv.step", None)
    assert report(FastBoycott(instances, rich=-1)) == expected
    assert report(FastByInstance(instances)) == expected


def test_a_compiled_one_may_return_instances_that_it_does_not_list(monkeypatch):
    expected = pytest.approx(report(ByGlobal([])), abs=1e-9)
    monkeypatch.setattr("threshenv.OnlineEnv.step", None)
    assert report(FastByGlobal([])) == expected
    alone = FastByGlobal([])
    alone.reset(1, np.random.default_rng(0))
    assert alone.choose() is RICH


@pytest.mark.parametrize("kind", [FastBoycott, FastByInstance])
def test_the_vector_step_plays_it_also_from_a_pickle(kind):
    native = gym.make_vec(ONLINE, 3, adversary=kind, horizon=7)
    sync = gym.make_vec(ONLINE, 3, "sync", adversary=ByInstance, horizon=7)
    native.reset(seed=0)
    sync.reset(seed=0)
    for step, actions in enumerate(np.random.default_rng(0).random((20, 3, 1))):
        native = pickle.loads(pickle.dumps(native)) if step == 10 else native
        assert native.step(actions)[0].tolist() == sync.step(actions)[0].tolist()
    expected = [env.unwrapped.finished_report().regret for env in sync.envs]
    assert [native.finished_report(i).regret for i in range(3)] == pytest.approx(expected)


@pytest.mark.parametrize("kind", [Boycott, FastBoycott])
def test_a_bad_choice_raises_and_moves_nothing(kind):
    envs = gym.make_vec(ONLINE, 2, adversary=kind(rich=2))
    envs.reset(seed=0)
    with pytest.raises(IndexError, match="position 2, but it lists 2"):
        envs.step([0.5, 0.5])
    assert [each.queries for each in envs.reports()] == [0, 0]
    with pytest.raises(ValueError, match=r"in round 1 .*not right-lipschitz"):
        report(kind([CHEAP, make_instance("step-reward")]))
