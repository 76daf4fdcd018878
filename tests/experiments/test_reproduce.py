"""`threshenv reproduce --quick`, against closed forms and independent implementations."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from threshenv_agents.experiments import paper
from threshenv_agents.experiments.cli import main
from threshenv_agents.experiments.paper.regret_growth import fitted_exponent


@pytest.fixture
def out(request, tmp_path, monkeypatch):
    """The files of the figure that the test is named after, so that tests can run side by side."""
    name = request.node.name.removeprefix("test_").replace("_", "-")
    (figure,) = [figure for figure in paper.FIGURES if figure.NAME[2:] == name]
    monkeypatch.setattr(paper, "FIGURES", [figure])
    assert main(["reproduce", "--quick", "--jobs", "1", "--out", str(tmp_path)]) == 0
    (image,) = tmp_path.glob("*.png")
    assert image.stem == figure.NAME
    assert image.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
    assert len(pd.read_csv(image.with_suffix(".csv"))) > 10
    assert image.stem in (tmp_path / "findings.txt").read_text(encoding="utf-8")
    return tmp_path


def test_there_are_six_figures():
    assert [figure.NAME[0] for figure in paper.FIGURES] == list("123456")


def test_distributions(out):
    table = pd.read_csv(out / "1-distributions.csv")
    assert table.base_utility.max() == pytest.approx(1 / 4)
    assert table.perturbed_utility.max() == pytest.approx(1 / 4 + 3 * (5 / 12) / 108)


def test_upper_bound(out):
    table = pd.read_csv(out / "2-upper-bound.csv")
    assert sorted(set(table.K)) == [100 + 3 * i for i in range(1, 34)]
    relative = table.loss * table.K
    assert relative[table.instance == "point-mass"].tolist() == pytest.approx([1 / 3] * 198)
    step = relative[table.instance == "step-reward"]
    assert abs(step.mean() - 0.34) < 4 * stats.sem(step) + 0.005


def test_lower_bound(out):
    table = pd.read_csv(out / "3-lower-bound.csv").query("L == 3.25")
    assert table.groupby("inverse_epsilon").size().to_dict() == {400: 10, 500: 10, 600: 10}
    # Nearer to the ε⁻³ of the theorem than to any other half-integer power.
    assert (abs(table.ratio - 3) < 0.25).all()
    samples = pd.read_csv(out / "3-lower-bound-samples.csv")
    counts = 10**6 * (samples["to"] - samples["from"])
    assert (
        stats.chisquare(counts * samples.sampled_density, counts * samples.exact_density).pvalue
        > 1e-3
    )


def test_needle(out):
    table = pd.read_csv(out / "4-needle.csv")
    assert table.query("agent == 'discretization'").simple_regret.min() >= 1 / 8
    bisection = table.query("agent == 'needle-bisection' and bits <= 41")
    fit = stats.linregress(bisection.bits, bisection.queries)
    assert bisection.simple_regret.max() == 0
    assert abs(fit.slope - 2) < 4 * fit.stderr + 2 / 64


def test_unknown_lipschitz(out):
    table = pd.read_csv(out / "5-unknown-lipschitz.csv")
    queries = table.groupby(["agent", "L"]).queries.mean()
    assert queries["discretization", 1000] > 900 * queries["discretization", 1]
    assert queries["adaptive-discretization", 1000] < 4 * queries["adaptive-discretization", 1]
    assert (table.simple_regret > 0.1).mean() <= 0.05


def test_regret_growth(out):
    table = pd.read_csv(out / "6-regret-growth-exponents.csv").set_index(["agent", "world"])
    assert (table.loc["poly-inf"].high < 1).all()
    assert table.loc["explore-then-commit", "undercut"].high >= 1


def test_the_fit_recovers_a_known_exponent():
    horizons = np.array([10**4, 10**5, 10**6])
    assert fitted_exponent(horizons, np.outer([1, 2, 5], horizons**0.7)) == pytest.approx([0.7] * 3)
