"""What `fit_demand` loses, how often its band holds, and how its time grows.

python benchmarks/demand.py [accuracy] [timing] [--logs 2000] [--first-seed 0]

A log has uniform prices on [0, 1] and buyers from its own draw of the `random` instance.
The constants of the fit were chosen on seeds from 2000.
"""

import argparse
import time

import numpy as np

import threshenv

TARGETS = {1_000: 1.5, 10_000: 0.6}


def draw_log(seed: int, size: int) -> tuple[threshenv.Instance, np.ndarray, np.ndarray]:
    rng = np.random.default_rng(seed)
    instance = threshenv.make_instance("random", seed=rng)
    prices = rng.random(size)
    return instance, prices, instance.values.sample(rng, size) >= prices


def score(seed: int, size: int) -> tuple[float, bool, bool]:
    """The % lost, whether the band holds the whole curve, and whether the range holds the best."""
    instance, prices, sold = draw_log(seed, size)
    demand = threshenv.fit_demand(prices, sold)
    # The band steps only at offered prices and the true curve falls, so these points decide.
    prices = np.sort(prices)
    low, high = demand.band(prices)
    true = instance.values.survival(prices)
    cheapest, dearest = demand.plausible_prices
    return (
        100 * (1 - instance.utility(demand.best_price) / instance.best_utility),
        bool(np.all((low <= true) & (true <= high))),
        cheapest <= instance.best_threshold <= dearest,
    )


def accuracy(seeds: range) -> None:
    print("| offers | % lost | target | band holds the curve | range holds the best price |")
    print("|--:|--:|--:|--:|--:|")
    for size, target in TARGETS.items():
        lost, band, plausible = np.array([score(seed, size) for seed in seeds]).T
        error = lost.std(ddof=1) / np.sqrt(lost.size)
        print(
            f"| {size:,} | {lost.mean():.2f} ± {error:.2f} | ≤ {target} | "
            f"{band.sum():,.0f} of {band.size:,} | {plausible.sum():,.0f} of {band.size:,} |"
        )


def timing() -> None:
    seconds = {}
    for size in (10**6, 10**7):
        _, prices, sold = draw_log(0, size)
        times = []
        for _ in range(5):
            start = time.process_time()
            threshenv.fit_demand(prices, sold)
            times.append(time.process_time() - start)
        seconds[size] = min(times)
    small, large = seconds.values()
    print(f"\n10⁶ offers: {small:.3f} s; 10⁷: {large:.3f} s; {large / small:.1f}× (target ≤ 13×)")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["accuracy", "timing"])
    parser.add_argument("--logs", type=int, default=2000)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    if "accuracy" in arguments.parts:
        accuracy(range(arguments.first_seed, arguments.first_seed + arguments.logs))
    if "timing" in arguments.parts:
        timing()
