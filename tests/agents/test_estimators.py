import math

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from threshenv import Instance, Piecewise, Uniform, make_instance
from threshenv_agents import UnsuitableTask, make_agent, run


def offline(budget=10**12, **world):
    return gym.make("threshenv/Offline-v0", budget=budget, **world)


def simple_regrets(agent, env, seeds):
    return np.array([run(agent, env, seed).simple_regret for seed in range(seeds)])


def cliff(lipschitz):
    """Utility jumps up at an awkward point, and from there falls with slope L."""
    low = 0.4 * (1 - 1 / lipschitz)
    cut = low + 0.2137 / lipschitz
    return Instance(
        Uniform(low, low + 1 / lipschitz),
        lambda t, v: np.where(t < cut, 0.05, 1.0),
        setting="left-lipschitz",
        lipschitz=lipschitz,
        breakpoints=[cut],
    )


def test_discretization_makes_the_queries_of_its_formula():
    # 30 cells, 31 points, and ⌈450 ln 1240⌉ = 3206 queries at each.
    agent = make_agent("discretization", epsilon=0.1, delta=0.05)
    assert run(agent, offline(), 0).queries == 31 * 3206
    assert run(agent, offline(99_386), 0).queries == 99_386
    with pytest.raises(UnsuitableTask, match=r"a budget of 99,386 .* not 99,385"):
        run(agent, offline(99_385), 0)


@pytest.mark.parametrize("name", ["discretization", "sequential-halving"])
@pytest.mark.parametrize("budget", [1, 2, 3, 10, 64, 1001])
def test_fixed_budget_agents_spend_exactly_the_budget(name, budget):
    assert run(make_agent(name), offline(budget), 0).queries == budget


@pytest.mark.parametrize("name", ["discretization", "elimination"])
@pytest.mark.parametrize(
    ("instance", "epsilon"),
    [
        ("hard", 0.01),
        ("point-mass", 0.01),
        ("random", 0.02),
        ("step-reward", 0.1),
        (cliff(2), 0.15),
    ],
)
def test_estimators_fail_no_more_often_than_delta(name, instance, epsilon):
    kwargs = {"epsilon": epsilon} if instance == "hard" else {}
    env = offline(instance=instance, instance_kwargs=kwargs)
    found = simple_regrets(make_agent(name, epsilon=epsilon, delta=0.1), env, 150)
    assert (found > epsilon).mean() <= 0.1


def test_discretization_on_a_point_mass_loses_a_third_of_a_cell():
    report = run(make_agent("discretization", cells=103), offline(103**3, instance="point-mass"), 0)
    assert report.simple_regret == pytest.approx(1 / (3 * 103), abs=1e-15)


@pytest.mark.parametrize("lipschitz", [1, 1000])
def test_adaptive_discretization_meets_its_accuracy_without_l(lipschitz):
    instance = cliff(lipschitz)
    instance.lipschitz = None
    env, agent = (
        offline(instance=instance),
        make_agent("adaptive-discretization", epsilon=0.5, delta=0.1),
    )
    assert env.unwrapped.task.lipschitz is None
    # Every threshold outside a stretch of width 0.5 / L loses more than ε.
    assert (simple_regrets(agent, env, 30) > 0.5).mean() <= 0.1


def test_adaptive_discretization_builds_its_cells_in_log_l_queries():
    agent, queries = make_agent("adaptive-discretization", epsilon=0.1), {}
    for lipschitz in (1, 10, 100, 1000):
        low = 0.4 * (1 - 1 / lipschitz)
        env = offline(instance=Instance(Uniform(low, low + 1 / lipschitz)))
        reports = [run(agent, env, seed) for seed in range(20)]
        assert max(report.simple_regret for report in reports) <= 0.1
        queries[lipschitz] = np.mean([report.queries for report in reports])
        masses = np.diff(stats.uniform(low, 1 / lipschitz).cdf(agent.grid))
        assert masses.max() <= 0.1 / 3
        assert masses[:-1].min() >= 0.1 / 9
    # The bound is proportional to log(L / ε).
    assert all(n / queries[1] <= math.log(L / 0.1) / math.log(1 / 0.1) for L, n in queries.items())


def test_adaptive_discretization_stops_on_a_point_mass():
    env = offline(instance=Instance(Piecewise(atoms={0.3: 0.5, 0.77: 0.5})))
    assert run(make_agent("adaptive-discretization"), env, 0).recommendation == pytest.approx(
        0.77, abs=1e-15
    )


def test_adaptive_discretization_names_a_budget_that_is_enough():
    agent = make_agent("adaptive-discretization", epsilon=0.3)
    with pytest.raises(UnsuitableTask, match="is always enough") as refusal:
        run(agent, offline(1000), 0)
    ample = int(str(refusal.value).split(": ")[1].split()[0].replace(",", ""))
    assert run(agent, offline(ample), 0).simple_regret <= 0.3


@pytest.mark.parametrize(("bits", "probes"), [(10, 16), (30, 36), (49, 49)])
def test_bisection_finds_the_needle_in_two_queries_a_probe(bits, probes):
    env = gym.make("threshenv/OfflineNeedle-v0", instance_kwargs={"bits": bits})
    reports = [run(make_agent("needle-bisection"), env, seed) for seed in range(100)]
    assert all(report.simple_regret == 0 for report in reports)
    queries = [report.queries for report in reports]
    # Stopping early takes five misses and a check; a false check comes once in 64 bits.
    assert abs(np.mean(queries) - 2 * probes) <= 4 * stats.sem(queries) + 2 * bits / 64


@pytest.mark.parametrize("budget", [100, 10**6])
def test_grids_miss_the_needle(budget):
    env = offline(budget, instance="needle")
    assert simple_regrets(make_agent("discretization"), env, 5).min() >= 1 / 8


@pytest.mark.parametrize("instance", ["posted-price", "hard"])
def test_sequential_halving_meets_its_target(instance):
    env = offline(10**6, instance=instance)
    halving, even = (
        simple_regrets(make_agent(a), env, 500) for a in ("sequential-halving", "discretization")
    )
    assert halving.mean() <= 0.6 * even.mean()


def test_elimination_certifies_its_gap_on_a_fifth_of_the_queries(named_instance):
    agent, env = make_agent("elimination", epsilon=0.01, delta=0.05), offline(**named_instance)
    if named_instance["instance"] == "needle":
        with pytest.raises(UnsuitableTask, match="needs a task with a setting"):
            run(agent, env, 0)
        return
    report = run(agent, env, 0)
    points = 300 * env.unwrapped.task.lipschitz + 1
    assert report.queries <= 0.2 * points * 45_000 * math.log(40 * points)
    assert report.simple_regret <= agent.gap_bound <= 0.01


@pytest.mark.parametrize(
    "instance", ["hard", "hiring", cliff(3), make_instance("point-mass", value=1)]
)
@pytest.mark.parametrize("budget", [1, 300, 30_000])
def test_elimination_keeps_a_valid_bound_when_the_budget_runs_out(instance, budget):
    agent, env, broken = make_agent("elimination"), offline(budget, instance=instance), 0
    for seed in range(40):
        broken += run(agent, env, seed).simple_regret > agent.gap_bound + 1e-12
    assert broken / 40 <= 0.05


def test_elimination_claims_nothing_without_a_lipschitz_constant():
    instance = Instance(reward=lambda t, v: t * v, setting="right-lipschitz")
    agent = make_agent("elimination", epsilon=0.1)
    with pytest.warns(UserWarning, match="lipschitz"):
        run(agent, offline(10**5, instance=instance), 0)
    assert agent.gap_bound >= 1 - 3**-1.5
