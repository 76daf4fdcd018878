"""A user's distribution gives the right numbers, or says what is wrong with it."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from threshenv import Instance, Piecewise, check_instance
from threshenv_agents import make_agent, run

GRID = np.arange(1001) / 1000


def own(**methods):
    """A distribution on [0, 1] with the given `_pdf`, `_cdf` and so on."""
    members = {f"_{name}": staticmethod(method) for name, method in methods.items()}
    members["_parse_args"] = staticmethod(lambda loc=0, scale=1: ((), loc, scale))
    return type("Own", (stats.rv_continuous,), members)(a=0, b=1, shapes="")


def test_survival_never_leaves_the_unit_interval_by_rounding():
    strays = 0
    for seed in range(30):
        sample = np.random.default_rng(seed).beta(2, 5, 200)
        values = stats.rv_histogram(np.histogram(sample, bins=20, range=(0, 1)), density=False)
        if values.sf(GRID).min() < 0:
            strays += 1
            env = gym.make("threshenv/Offline-v0", instance=Instance(values), budget=10_000)
            assert run(make_agent("discretization"), env, seed=0).simple_regret < 0.05
    assert strays
    cancelling = Piecewise([0, 0.5, 1], [2, -1e-13])
    assert cancelling.survival(GRID).min() == 0


def pay_the_value(t, v):
    return v


def test_the_bins_of_a_shifted_and_scaled_histogram():
    counts = np.random.default_rng(0).integers(0, 9, 300)
    values = stats.rv_histogram((counts, np.arange(301.0)), density=False)(loc=0.1, scale=1 / 400)
    mean = counts @ (0.1 + (np.arange(300) + 0.5) / 400) / counts.sum()
    assert Instance(values, pay_the_value).utility(0) == pytest.approx(mean, abs=1e-12)


@pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="needs SciPy 1.15")
def test_a_mixture_with_a_gap_in_which_the_reward_is_undefined():
    parts = [stats.Uniform(a=0.1, b=0.3137), stats.Uniform(a=0.7071, b=0.7072)]
    instance = Instance(
        stats.Mixture(parts, weights=[0.99, 0.01]),
        lambda t, v: None if np.all([0.3137 < v < 0.7071]) else v,
    )
    assert instance.utility(0) == pytest.approx(0.99 * 0.20685 + 0.01 * 0.70715, abs=1e-12)


def test_a_density_with_a_jump_that_nobody_declared():
    cut = 0.6123
    values = own(
        pdf=lambda x: np.where(x < cut, 0.5 / cut, 0.5 / (1 - cut)) * 0.9 + 0.2 * (x < 0.5),
        cdf=lambda x: 0.9 * np.interp(x, [0, cut, 1], [0, 0.5, 1]) + 0.2 * np.minimum(x, 0.5),
    )
    mean = 0.9 * (cut / 4 + (1 + cut) / 4) + 0.025
    assert Instance(values, pay_the_value).utility(0) == pytest.approx(mean, abs=1e-10)


def test_a_density_that_is_nan_leaves_the_cdf_to_go_by():
    values = own(pdf=lambda x: x * np.nan, cdf=lambda x: x, ppf=lambda q: q)
    assert Instance(values, pay_the_value).utility(0.5) == pytest.approx(0.375, abs=1e-12)


def test_shifted_point_masses_lie_where_scipy_puts_them():
    positions = np.array([0.1, 0.25, 0.5])
    for shift in np.arange(1, 50) / 100:
        values = stats.rv_discrete(values=(positions, [0.2, 0.3, 0.5]))(loc=shift)
        assert Instance(values).values.atoms[0].tolist() == (positions + shift).tolist()


def test_what_is_no_distribution_is_refused():
    with pytest.raises(ValueError, match="integrate to 1"):
        Instance(own(pdf=lambda x: 2 + 0 * x)).utility(0.75)
    with pytest.raises(ValueError, match="must not be negative"):
        _ = Instance(stats.rv_histogram(([3, -1, 3], [0, 0.3, 0.6, 1]), density=False)).best_utility
    wide = own(cdf=lambda x: x, rvs=lambda size, random_state: random_state.normal(size=size))
    with pytest.raises(ValueError, match="was drawn"):
        Instance(wide).sample_feedback(GRID, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("cdf", "place"),
    [(lambda x: x / 2, "1"), (lambda x: x / 2 + (x >= 0.7) / 2, "0.7")],
    ids=["half of the mass is missing", "a point mass"],
)
def test_a_jump_in_a_continuous_cdf_is_warned_of(cdf, place):
    with pytest.warns(UserWarning, match=f"jumps by 0.5 at {place},"):
        _ = Instance(own(pdf=lambda x: 0.5 + 0 * x, cdf=cdf)).best_utility


@pytest.mark.parametrize(
    "values",
    [stats.beta(0.01, 0.01), stats.uniform(0.5, 1e-10), stats.truncnorm(-5, 5, 0.5, 1e-11)],
)
def test_a_steep_cdf_is_no_jump(values):
    prices = np.append(GRID, 0.5 - 1e-10)
    assert Instance(values).best_utility == pytest.approx(max(prices * values.sf(prices)), abs=1e-6)


def test_check_instance_notices_draws_that_do_not_follow_the_cdf():
    values = own(cdf=lambda x: x, rvs=lambda size, random_state: random_state.random(size) ** 2)
    with pytest.raises(AssertionError, match="not drawn from their CDF"):
        check_instance(Instance(values))
