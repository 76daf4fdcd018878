"""compare --features"""

import json

import numpy as np
import pytest
from scipy import stats

from threshenv import ContextualInstance
from threshenv_agents import Problem, compare

SMALL = "compare --steps 200 --seeds 2 --jobs 1 --out out"


@pytest.fixture
def cars(folder):
    rows = "".join(f"{year},{make},{year - 1990}\n" for year in (2000, 2010) for make in "ab")
    (folder / "cars.csv").write_text('"year, made",make,price\n' + rows)


@pytest.mark.usefixtures("cars")
def test_a_tables_results_are_in_its_units(command, folder):
    line = f"{SMALL} --values cars.csv --column price --agents contextual,fixed --features"
    status, out, _ = command(line, '"year, made", make')
    runs = [json.loads(line) for line in (folder / "out/runs.jsonl").read_text().splitlines()]
    assert status == 0
    assert "no learner reaches" in out
    assert "best price for each buyer" in out
    assert "The best price is" not in out
    assert {(run["agent"], run["blind"]) for run in runs} == {
        ("contextual", False),
        ("fixed", True),
    }
    for run in (run for run in runs if run["agent"] == "fixed"):
        # A price of 10 sells to all, and leaves whatever the rows are worth beyond it.
        assert (run["group"], run["scale"], run["total_reward"]) == ("contextual", 20, 100)
        assert run["regret"] == pytest.approx(run["optimum"] - 100)
        assert {tuple(pair) for pair in run["recent_buyers"]} == {(0.5, 0.5), (1, 0.5)}
    assert "best price for that buyer" in (folder / "out/report.html").read_text(encoding="utf-8")


def test_a_number_of_features_plays_linear(command, folder):
    assert command(f"{SMALL} --features 2 --instance linear(noise='uniform')")[0] == 0
    run = json.loads((folder / "out/runs.jsonl").read_text().splitlines()[0])
    assert run["env"] == "threshenv/Contextual-v0"
    assert run["parameters"]["env"]["instance_kwargs"] == {"noise": "uniform", "features": 2}


@pytest.mark.usefixtures("cars")
@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--features make", "columns of --values FILE"),
        ("--features 2 --instance hard", "the instance linear"),
        ("--features 2 --adversary evasive", "does not go with --adversary"),
        ("--features make --values cars.csv --weights price", "does not go with --weights"),
        ("--features 2 --env threshenv/Offline-v0", "has features"),
        ("--env threshenv/Contextual-v0 --adversary evasive", "takes no adversary"),
        ("--env threshenv/Contextual-v0 --values cars.csv --column price", "--features A,B"),
    ],
)
def test_what_does_not_fit_is_refused_by_name(command, flags, complaint):
    status, _, err = command(f"{SMALL} {flags}")
    assert status != 0
    assert complaint in err


def test_stored_runs_are_reused_until_the_buyers_change(tmp_path):
    def reused(instance):
        problem = Problem("threshenv/Contextual-v0", instance=instance, horizon=50)
        return compare(["fixed"], [problem], seeds=2, out=tmp_path, jobs=1).reused

    first, wider = (ContextualInstance(2, np.max, stats.norm(0, sigma)) for sigma in (0.1, 0.2))
    assert [reused(first), reused(first), reused(wider)] == [0, 2, 0]
