import copy

import gymnasium as gym
import numpy as np
import pytest

import threshenv
from threshenv import Adversary, Instance, Piecewise, make_instance

NAMES = threshenv.adversary_names()


class EchoTheLastPrice(Adversary):
    setting, lipschitz, posted_price = "right-lipschitz", 1.0, True

    def reset(self, horizon, rng):
        self.price = rng.random()

    def choose(self):
        return Instance(Piecewise([0, 1], [0.25], atoms={self.price: 0.75}))

    def observe(self, threshold, value):
        self.price = threshold


def follow_the_last_value(thresholds, values, rng):
    return make_instance("hiring" if values and values[-1] > 0.5 else "second-price")


def started(adversary, horizon, seed=0, **arguments):
    env = gym.make("threshenv/Online-v0", adversary=adversary, horizon=horizon, **arguments)
    env.reset(seed=seed)
    return env.unwrapped


def play(env, thresholds):
    """Each round's instance, as read before the round, and its feedback."""
    rounds = [(env.instance, env.step(threshold)[1]) for threshold in thresholds]
    return [instance for instance, _ in rounds], np.array([feedback for _, feedback in rounds])


@pytest.mark.parametrize("adversary", [*NAMES, EchoTheLastPrice, follow_the_last_value])
@pytest.mark.parametrize("horizon", [1, 150])
def test_regret_agrees_with_brute_force(adversary, horizon):
    env, thresholds = started(adversary, horizon), np.random.default_rng(1).random(horizon)
    instances, _ = play(env, thresholds)
    earned = sum(each.utility(t) for each, t in zip(instances, thresholds, strict=True))

    def total(points):
        return sum(instances.count(each) * each.utility(points) for each in set(instances))

    # Optima sit on kinks, jumps and atoms, or on a smooth peak that a second grid pins down.
    corners = [[*each.values.breakpoints, each.best_threshold] for each in set(instances)]
    points = np.concatenate([np.linspace(0, 1, 20_001), *corners])
    near = points[total(points).argmax()] + np.linspace(-1e-4, 1e-4, 2001)
    best = total(np.append(points, np.clip(near, 0, 1))).max()
    assert env.report().regret == pytest.approx(best - earned, abs=1e-9)


def test_regret_by_hand_with_the_optimum_on_a_point_mass():
    def two_buyers(thresholds, values, rng):
        return make_instance("point-mass", value=[0.3, 1 / 7 + 0.3][len(thresholds) % 2])

    env = started(two_buyers, 4)
    play(env, [0.3, 1 / 7 + 0.3, 0.3, 0.9])
    assert env.report().regret == pytest.approx(4 * 0.3 - (0.9 + 1 / 7), abs=1e-14)
    env = started(two_buyers, 2)
    play(env, [0.3, 1 / 7 + 0.3])
    assert env.report().regret == pytest.approx(-1 / 7, abs=1e-14)


@pytest.mark.parametrize("name", NAMES)
def test_feedback_comes_from_the_recorded_instances(name):
    env, thresholds = started(name, 6000), np.random.default_rng(2).random(6000)
    instances, feedback = play(env, thresholds)
    errors = feedback - [each.utility(t) for each, t in zip(instances, thresholds, strict=True)]
    assert abs(errors.mean()) <= 4 * errors.std() / np.sqrt(errors.size)
    task = env.task
    for instance in set(instances):
        slopes = np.diff(instance.utility(np.linspace(0, 1, 2001))) * 2000
        assert (
            slopes if task.setting == "right-lipschitz" else -slopes
        ).max() <= task.lipschitz + 1e-9
    assert task.posted_price == all(instance.posted_price for instance in instances)


@pytest.mark.parametrize("name", NAMES)
def test_the_current_threshold_cannot_move_the_current_value(name):
    env = started(name, 400, reveal_acceptance=True)
    for threshold in np.random.default_rng(3).random(60):
        accepted = [copy.deepcopy(env).step(probe)[0][2] for probe in np.linspace(0, 1, 7)]
        assert accepted == sorted(accepted, reverse=True)  # one value answers them all
        env.step(threshold)


@pytest.mark.parametrize(("name", "setting"), [("switching", "right"), ("drifting", "left")])
def test_scheduled_adversaries_ignore_the_learner_and_change_g_and_f(name, setting):
    env = started(name, 128)
    instances = play(env, [0.2] * 128)[0]
    env.reset(seed=1)
    assert play(env, [0.9] * 128)[0] == instances
    assert env.task.setting == f"{setting}-lipschitz"
    rng = np.random.default_rng(0)
    first, last = (each.sample_feedback([0.4] * 500, rng) for each in (instances[0], instances[-1]))
    assert (first == 0).any() and (last > 0).all()  # noqa: PT018
    assert (0.4 in first) != (0.4 in last)


def test_evasive_leaves_where_the_learner_plays():
    env = started("evasive", 10**6)  # 11 places for the bump
    visited = []
    for _ in range(11):
        visited.append(env.instance.best_threshold)
        env.step(visited[-1])
    assert len(set(visited)) == 11
    spared = visited[4]
    play(env, [peak for peak in visited if peak != spared] * 3)
    assert env.instance.best_threshold == spared


def test_undercut_sits_just_under_the_price_and_rises_when_it_falls():
    env = started("undercut", 1000)
    play(env, [0.75] * 500)
    assert env.instance.best_threshold == 47 / 64
    play(env, [0.1] * 100)
    assert env.instance.best_threshold == 63 / 64


def test_an_adversary_sees_past_thresholds_and_latent_values_only():
    seen = []

    def spy(thresholds, values, rng):
        seen.append((list(thresholds), list(values)))
        return make_instance("point-mass", value=0.1 * (len(values) + 1))

    play(started(spy, 3), [0.9, 0.8, 0.7])
    assert seen == [([], []), ([0.9], [0.1]), ([0.9, 0.8], [0.1, 0.2])]


@pytest.mark.parametrize(
    ("first", "second", "declared", "message"),
    [
        ("point-mass", "step-reward", {}, "must stay in one setting"),
        ("point-mass", "step-reward", {"setting": "right-lipschitz"}, "not right-lipschitz"),
        ("posted-price", "plateau", {"setting": "left-lipschitz", "lipschitz": 2}, "L of 2.25"),
        ("posted-price", "hiring", {"posted_price": True}, "not the posted price"),
    ],
)
def test_an_adversary_is_held_to_its_word(first, second, declared, message):
    def turncoat(thresholds, values, rng):
        return make_instance(second if thresholds else first)

    env = started(turncoat, 5, adversary_kwargs=declared)
    env.step(0.5)
    with pytest.raises(ValueError, match=f"in round 2 .*{message}"):
        env.step(0.5)
    assert env.report().queries == 1


@pytest.mark.parametrize(
    ("parameters", "price", "regret"),
    [
        ({}, 0.31, 0.83 * 0.8 * 75 - 31),
        ({"low": 0.2, "high": 0.9, "chance": 1, "moment": 0.6}, 0.2, 0.9 * 40 - 20),
        ({"moment": 1}, 0.83, 31),
    ],
)
def test_sleeper_changes_nothing_at_the_price_that_was_best(parameters, price, regret):
    env = started("sleeper", 100, adversary_kwargs=parameters)
    _, feedback = play(env, [price] * 100)
    assert np.ptp(feedback) == 0
    assert env.report().regret == pytest.approx(regret)


@pytest.mark.parametrize("wrong", [{"high": 0.31}, {"chance": 1.5}, {"moment": 5000}])
def test_sleeper_names_a_bad_parameter(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        started("sleeper", 100, adversary_kwargs=wrong)
