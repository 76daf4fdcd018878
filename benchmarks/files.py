"""What reading a file costs: a million prices against pandas, and two files that were slow.

python benchmarks/files.py [prices] [gzip] [wide]
"""

import gzip
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import threshenv

# How each price is written, and what pandas has to remove from it.
FORMS = {"{:.2f}": None, "${:.2f}": "[$]", '"${:,.2f}"': "[$,]", "{:.2f} €": "[ €]"}


def seconds(job: Callable[[], object]) -> float:
    """The least processor time of three runs."""
    times = []
    for _ in range(3):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def against_pandas(path: Path, junk: str | None) -> tuple[float, float]:
    import pandas as pd

    def with_pandas() -> np.ndarray:
        column = pd.read_csv(path)["price"]
        return (column.str.replace(junk, "", regex=True) if junk else column).to_numpy(float)

    def with_threshenv() -> threshenv.Instance:
        return threshenv.make_instance("empirical", path=path, column="price")

    instance = with_threshenv()
    assert np.allclose(instance.values.atoms[0] * instance.scale, np.unique(with_pandas()))
    return seconds(with_threshenv), seconds(with_pandas)


def prices(path: Path) -> None:
    amounts = np.random.default_rng(0).uniform(1, 5000, 10**6).tolist()
    print("| a million rows like | seconds | pandas | ratio (target ≤ 5) |\n|---|--:|--:|--:|")
    for header, start in (("price", ""), ("id,shop,price", "{},north,")):
        for form, junk in FORMS.items():
            rows = [start.format(row) + form.format(amount) for row, amount in enumerate(amounts)]
            path.write_text("\n".join([header, *rows, ""]), encoding="utf-8")
            ours, theirs = against_pandas(path, junk)
            print(f"| `{rows[0]}` | {ours:.2f} | {theirs:.2f} | {ours / theirs:.1f} |", flush=True)


def refusal(path: Path) -> tuple[float, float]:
    """The seconds that it takes, and the MiB that it adds to this process's peak."""
    threshenv.make_instance("empirical", values=[1])
    start, before = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    try:
        threshenv.make_instance("empirical", path=path)
    except ValueError:
        added = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
        return time.process_time() - start, added / (2**20 if sys.platform == "darwin" else 2**10)
    raise AssertionError("the file was not refused")


def oversized_gzip(path: Path) -> None:
    path.write_bytes(gzip.compress(b"19.99\n" * 2**20) * 200)
    with multiprocessing.get_context("forkserver").Pool(1) as fresh_process:
        taken, added = fresh_process.apply(refusal, [path])
    print(f"\nRefusing a gzip of 1.2 GiB: {taken:.1f} s and {added:.0f} MiB more memory")


def wide(path: Path) -> None:
    with path.open("w") as file:
        file.write(",".join(f"c{at}" for at in range(10_000)) + ",price\n")
        for row in range(600):
            file.write(",".join(f"w{row}x{at}" for at in range(10_000)) + f",{row + 1}.5\n")
    taken = seconds(lambda: threshenv.make_instance("empirical", path=path))
    print(f"\nFinding and reading the prices beside 10,000 text columns, 600 rows: {taken:.1f} s")


if __name__ == "__main__":
    parts = {"prices": prices, "gzip": oversized_gzip, "wide": wide}
    with tempfile.TemporaryDirectory() as folder:
        for part in sys.argv[1:] or parts:
            parts[part](Path(folder, "prices.csv"))
