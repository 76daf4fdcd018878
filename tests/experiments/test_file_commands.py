"""`threshenv fit`, and the options that name a file."""

import csv

import matplotlib.image
import pytest

COUNTS = "price,offers,sales\n$10,1000,900\n$20,1000,600\n$30,1000,100\n"
COMPARE = "compare --env threshenv/Online-v0 --steps 10 --seeds 1 --jobs 1 --agents fixed --out out"


def test_fit_prints_the_price_and_writes_the_curve(command, folder):
    (folder / "log.csv").write_text(COUNTS)
    status, out, err = command("fit log.csv --cost 5 --out out")
    assert status == 0
    assert "Best price: 20\nProfit per offer after a cost of 5 a sale: 9 " in out
    assert "Read 3 rows of column 'price' in log.csv, sales from column 'sales'" in err
    with open(folder / "out/demand.csv") as file:
        assert [row["profit_per_offer"] for row in csv.DictReader(file)] == ["4.5", "9", "2.5"]
    assert matplotlib.image.imread(folder / "out/demand.png").std() > 0


def test_fit_keeps_a_log_that_has_the_name_of_its_output(command, folder):
    (folder / "demand.csv").write_text(COUNTS)
    status, _, err = command("fit demand.csv --out .")
    assert (status, (folder / "demand.csv").read_text()) == (2, COUNTS)
    assert "another --out" in err


def test_compare_plays_on_the_fitted_demand(command, folder):
    (folder / "log.csv").write_text(COUNTS.replace("1000,900", "10,9").replace("1000,600", "5,3"))
    status, _, err = command(f"{COMPARE} --offers log.csv --sold sales")
    assert status == 0
    assert "too few" in err
    with open(folder / "out/summary.csv") as file:
        # Half of 30 earns 15 × 0.6 a round, against 20 × 0.6.
        assert float(next(csv.DictReader(file))["mean"]) == pytest.approx(10 * 3)


@pytest.mark.parametrize(
    "world",
    ["--values log.csv --skip-bad-rows", "--instance empirical(path='log.csv',skip_bad_rows=True)"],
)
def test_every_command_says_once_what_it_read_and_doubts(command, folder, world):
    (folder / "log.csv").write_text("price,sold\nask,no\n" + "20,yes\n" * 99 + "999999,no\n")
    for _ in range(2):
        status, _, err = command(f"{COMPARE} {world}")
        assert status == 0
        for note in ("100 rows of column 'price'", "1 bad row", "line 102", "threshenv fit"):
            assert err.count(note) == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--values a.csv --sold s", "--sold goes with --offers FILE"),
        ("--offers a.csv --max-value 0", "--max-value goes with --values FILE"),
        ("--skip-bad-rows", "--skip-bad-rows goes with --values FILE or --offers FILE"),
    ],
)
def test_options_without_their_file(command, words, message):
    assert command(f"compare {words}")[::2] == (2, f"threshenv: error: {message}\n")
