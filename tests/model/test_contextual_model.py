"""Buyers with features: utilities against SciPy's own formulas and a plain search."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from scipy import optimize, stats

from threshenv import ContextualInstance, make_instance

LOW, HIGH = (stats.truncnorm(-5, 5, centre, 0.02) for centre in (-0.1, 0.1))
NAMED = {
    "normal": stats.truncnorm(-4, 4, 0, 0.05).sf,
    "uniform": stats.uniform(-0.15, 0.3).sf,
    "two-peaked": lambda z: (LOW.sf(z) + HIGH.sf(z)) / 2,
}
CONTINUOUS = {
    "skewed": stats.expon(-0.1, 0.2),
    "heavy": stats.cauchy(0, 0.05),
    "narrow": stats.norm(0.013, 1e-4),
    "unbounded density": stats.beta(0.5, 0.5, -0.2, 0.4),
    "gaps": stats.rv_histogram(
        ([3, 0, 1, 0, 2], [-0.3, -0.21, -0.1, 0.07, 0.3, 0.33]), density=False
    ),
}
if hasattr(stats, "Normal"):
    CONTINUOUS["newer style"] = stats.Normal(mu=0.1, sigma=0.2)


def searched(survival, mean):
    """sup γ P(z >= γ − mean), by a grid and Brent's method around each of its peaks."""
    grid = np.linspace(0, 1, 2001)
    heights = np.concatenate([[0], grid * survival(grid - mean), [0]])
    best, inner = heights.max(), heights[1:-1]
    for at in np.flatnonzero((inner > heights[:-2]) & (inner >= heights[2:])):
        found = optimize.minimize_scalar(
            lambda price: -price * survival(price - mean),
            bounds=(grid[max(at - 1, 0)], grid[min(at + 1, 2000)]),
            options={"xatol": 1e-10},
        )
        best = max(best, -found.fun)
    return best


@pytest.mark.parametrize("noise", NAMED)
def test_the_named_noises_are_exact(noise):
    instance = make_instance("linear", theta=[0.7], noise=noise)  # so that some values are clipped
    rows, prices = np.linspace(-1, 1, 15)[:, None], np.linspace(0.03, 1, 40)[:, None]
    means = 0.5 + 0.7 * rows[:, 0]
    assert instance.utility(prices, rows) == pytest.approx(
        prices * NAMED[noise](prices - means), abs=1e-10
    )
    best = [searched(NAMED[noise], mean) for mean in means]
    assert instance.best_utility(rows) == pytest.approx(best, abs=1e-8)
    assert instance.utility(instance.best_threshold(rows), rows) == pytest.approx(best, abs=1e-8)


def test_the_kink_between_two_peaks_is_exact():
    instance = make_instance("linear", theta=[0.3], noise="two-peaked")
    rows = np.linspace(-1, 0, 200_001)[:, None]
    steps = np.diff(instance.best_threshold(rows))
    assert steps.min() < -0.15
    around = rows[steps.argmin() + np.array([-100, -1, 0, 1, 2, 100])]
    best = [searched(NAMED["two-peaked"], 0.5 + 0.3 * x) for x in around[:, 0]]
    assert instance.best_utility(around) == pytest.approx(best, abs=1e-9)


def test_uniform_noise_meets_its_closed_form():
    instance, rows = make_instance("linear", theta=[0.3], noise="uniform"), np.linspace(-1, 1, 9999)
    means = 0.5 + 0.3 * rows
    best = np.where(means > 0.45, means - 0.15, (means + 0.15) ** 2 / 1.2)
    assert instance.best_utility(rows[:, None]) == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize("name", CONTINUOUS)
def test_a_users_continuous_noise_is_exact_also_where_values_are_clipped(name):
    noise = CONTINUOUS[name]
    survival = noise.sf if hasattr(noise, "sf") else noise.ccdf
    instance = ContextualInstance(1, lambda x: 0.5 + 0.8 * x[0], noise)
    rows, prices = np.linspace(-1, 1, 17)[:, None], np.linspace(0.003, 1, 300)[:, None]
    means = 0.5 + 0.8 * rows[:, 0]
    assert instance.utility(prices, rows) == pytest.approx(
        prices * survival(prices - means), abs=1e-7
    )
    best = [searched(survival, mean) for mean in means]
    assert instance.best_utility(rows) == pytest.approx(best, abs=1e-7)


@pytest.mark.parametrize(
    ("noise", "points", "masses"),
    [
        (None, [0], [1]),
        (
            stats.rv_discrete(values=([-7, 0.1, 30], [0.5, 0.3, 0.2])),
            [-7, 0.1, 30],
            [0.5, 0.3, 0.2],
        ),
        (stats.poisson(4, loc=-2.3), np.arange(60) - 2.3, stats.poisson.pmf(range(60), 4)),
        (stats.binom(30, 0.4, -12), np.arange(31) - 12, stats.binom.pmf(range(31), 30, 0.4)),
        (
            stats.zipf(2),
            np.arange(1, 201),
            [*stats.zipf.pmf(range(1, 200), 2), stats.zipf.sf(199, 2)],
        ),
    ],
)
def test_discrete_noise_is_exact_and_a_tie_sells(noise, points, masses):
    instance = ContextualInstance(1, lambda x: 30 + 45 * x[0], noise, max_value=70)
    for x in np.linspace(-1, 1, 41):
        values = ((30 + 45 * x + np.array(points)) / 70).clip(0, 1)
        prices = np.concatenate([values, np.nextafter(values, 1)])
        utilities = prices * ((values >= prices[:, None]) @ np.array(masses))
        assert instance.utility(prices, [x]) == pytest.approx(utilities, abs=1e-9)
        assert instance.best_utility([x]) == pytest.approx(utilities.max(), abs=1e-9)
        at_the_best = instance.utility(instance.best_threshold([x]), [x])
        assert at_the_best == pytest.approx(utilities.max(), abs=1e-9)


@pytest.mark.parametrize(
    ("noise", "survival"), [*NAMED.items(), (stats.laplace(0, 0.01), stats.laplace(0, 0.01).sf)]
)
def test_draws_follow_the_noise(noise, survival):
    instance = make_instance("linear", seed=0, noise=noise)
    buyers = instance._draw(np.random.default_rng(0), 20_000)
    assert abs(instance.theta).sum() == pytest.approx(0.3)
    assert stats.kstest(buyers.features.ravel(), stats.uniform(-1, 2).cdf).pvalue > 1e-3
    residuals = buyers.values - 0.5 - buyers.features @ instance.theta
    assert stats.kstest(residuals, lambda z: 1 - survival(z)).pvalue > 1e-3


@pytest.mark.parametrize("noise", NAMED)
def test_a_named_noise_is_drawn_by_its_own_quantiles(noise):
    levels = np.append(np.linspace(0, 1, 20_001)[:-1], [1e-9, 0.5 + 1e-9, np.nextafter(1, 0)])
    drawn = make_instance("linear", noise=noise)._noise.quantile(levels)
    assert 1 - NAMED[noise](drawn) == pytest.approx(levels, abs=2e-8)


@pytest.fixture
def cars(tmp_path):
    path = tmp_path / "cars.csv"
    path.write_text("year,make,seats,price\n2000,VW,4,10\n2010,Fiat,4,40\n,VW,4,20\n2004,,4,80\n")
    return path


def test_buyers_do_not_depend_on_how_many_are_drawn_at_a_time(cars):
    noise = stats.norm(0, 0.1)
    for instance in (
        *(make_instance("linear", seed=0, noise=name) for name in NAMED),
        make_instance("table", path=cars, column="price", features=["make"]),
        ContextualInstance(3, np.mean, noise),
        ContextualInstance([[0, 1], [1, -1]], np.max, stats.bernoulli(0.5)),
        ContextualInstance(lambda rng: np.tanh(rng.normal(size=2)), np.max, noise),
    ):
        whole, rng = instance._draw(np.random.default_rng(1), 50), np.random.default_rng(1)
        parts = [instance._draw(rng, size) for size in (1, 16, 33)]
        for column, pieces in zip(whole, zip(*parts, strict=True), strict=True):
            assert column.tolist() == np.concatenate(pieces).tolist()


def test_a_mean_gets_one_buyer_at_a_time_and_cannot_spoil_the_features():
    def mean(x):  # on a square batch this would run, and be wrong
        x *= 0.25
        return 0.5 + x[0] - x[1]

    buyers = ContextualInstance(2, mean)._draw(np.random.default_rng(0), 2)
    assert buyers.values == pytest.approx(0.5 + buyers.features @ [0.25, -0.25])


def test_a_table_is_scaled_for_the_agent(cars):
    table = make_instance("table", path=cars, column="price", features=["year", "make", "seats"])
    assert dict(zip(table.feature_names, table.rows.T.round(9).tolist(), strict=True)) == {
        "year": [-1, 1, -0.2, -0.2],
        "year is missing": [0, 0, 1, 0],
        "make is missing": [0, 0, 0, 1],
        "make=Fiat": [0, 1, 0, 0],
        "make=VW": [1, 0, 1, 0],
        "seats": [0, 0, 0, 0],
    }
    assert (table.scale, table.values.tolist()) == (80, [10, 40, 20, 80])
    with pytest.raises(ValueError, match="does not tell"):
        table.best_utility(table.rows[0])


def test_a_table_is_scored_against_each_rows_own_value(cars):
    parameters = {"path": cars, "column": "price", "features": ["year"], "max_value": 50}
    env = gym.make("threshenv/Contextual-v0", instance="table", instance_kwargs=parameters)
    worth = {(-1, 0): 10, (1, 0): 40, (-0.2, 1): 20, (-0.2, 0): 50}
    observation, lost, seen = env.reset(seed=0)[0], 0.0, set()
    for _ in range(100):
        seen.add(value := worth[tuple(observation[4:].round(9))])
        observation, reward, *_ = env.step(20 / 50)
        assert reward == 0.4 * (value >= 20)
        lost += value - 20 * (value >= 20)
    assert len(seen) == 4
    assert env.report().regret * env.instance.scale == pytest.approx(lost)


def test_a_table_refuses_a_column_of_names(tmp_path):
    path = tmp_path / "names.csv"
    path.write_text("name,price\n" + "".join(f"buyer {i}x,{i}\n" for i in range(1500)))
    with pytest.raises(ValueError, match="'name' has 1,500 categories"):
        make_instance("table", path=path, column="price", features=["name"])


def test_a_linear_instance_pickles_small():
    instance = make_instance("linear", seed=0)
    best, stored = instance.best_utility(np.zeros(5)), pickle.dumps(instance)
    assert len(stored) < 1000
    assert pickle.loads(stored).best_utility(np.zeros(5)) == best


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: make_instance("linear", noise="gauss"), "unknown noise 'gauss'"),
        (lambda: make_instance("linear", noise=[0.1]), "unknown noise"),
        (lambda: make_instance("linear", features=0), "features must be a whole number"),
        (lambda: make_instance("linear", features=3, theta=[0.1]), "theta has 1 entries"),
        (lambda: make_instance("linear", theta=[np.nan]), "theta must be"),
        (lambda: make_instance("table", path="cars.csv"), "table needs path="),
        (lambda: ContextualInstance(1, 0.5), "mean must be a function"),
        (lambda: ContextualInstance(2, lambda x: x), "one number"),
        (lambda: ContextualInstance(1, lambda x: None), "one number"),
        (lambda: ContextualInstance(1, lambda x: np.nan), "returned nan"),
        (lambda: ContextualInstance(1, lambda x: 250), "max_value="),
        (lambda: ContextualInstance([[0, 2]], sum), r"\[-1, 1\], got 2"),
        (lambda: ContextualInstance([["a"]], sum), "must be numbers"),
        (lambda: ContextualInstance(lambda rng: rng.random((3, 2)), sum), "one buyer's"),
        (lambda: ContextualInstance(1, sum, stats.norm(0, -1)), "valid parameters"),
        (lambda: ContextualInstance(1, sum, stats.gamma), "valid parameters"),
        (lambda: ContextualInstance(1, sum).utility(0.5, [0, 0]), "has 1 feature"),
    ],
)
def test_mistakes_are_named(make, complaint):
    with pytest.raises(ValueError, match=complaint):
        make()
