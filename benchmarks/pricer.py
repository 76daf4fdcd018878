"""What a Pricer loses with offers open, and its speed: python benchmarks/pricer.py [PARTS]

Seeds count from 0. The agent's constants were chosen on seeds from 1000 up.
"""

import sys
import time
from collections import deque
from collections.abc import Callable

import numpy as np
from scipy.stats import sem

import threshenv
from threshenv_agents import Pricer

OPEN = 100


def lost(horizon: int, seed: int, shuffled: bool = False, past: int = 0) -> float:
    """The % of the best price's earnings lost on `random`, with OPEN offers always open."""
    instance = threshenv.make_instance("random", seed=seed)
    rng = np.random.default_rng([seed, 1])
    pricer, waiting, prices = Pricer(low=0, high=1, seed=seed), deque(), []
    if past:
        tried = rng.random(past)
        pricer.learn(tried, instance.values.sample(rng, past) >= tried)
    places = rng.integers(0, OPEN + 1, horizon) * shuffled
    for value, place in zip(instance.values.sample(rng, horizon), places, strict=True):
        offer = pricer.offer()
        prices.append(offer.price)
        waiting.append((offer.id, value >= offer.price))
        if len(waiting) > OPEN:
            pricer.record(*waiting[place])
            del waiting[place]
    distinct, counts = np.unique(prices, return_counts=True)
    return 100 * (1 - instance.utility(distinct) @ counts / (horizon * instance.best_utility))


def losses() -> None:
    for horizon, seeds, target in ((10**3, 400, 18), (10**5, 48, 1.1)):
        for options in ({}, {"shuffled": True}, {"past": 1000}):
            runs = [lost(horizon, seed, **options) for seed in range(seeds)]
            print(
                f"T = {horizon:,}, {seeds} seeds, {options}: {np.mean(runs):.2f} ± "
                f"{sem(runs):.2f}% lost (≤ {target})"
            )


def speed() -> None:
    from river.bandit import Exp3

    values = np.random.default_rng(0).random(20_000).tolist()

    def ours(prices: list[float] | None) -> None:
        pricer = Pricer(prices=prices, seed=0) if prices else Pricer(low=0, high=1, seed=0)
        for value in values:
            offer = pricer.offer()
            pricer.record(offer.id, value >= offer.price)

    def theirs(prices: list[float]) -> None:
        policy = Exp3(gamma=0.03, seed=0)
        for value in values:
            price = policy.pull(prices)
            policy.update(price, price * (value >= price))

    def seconds(play: Callable[..., None], prices: list[float] | None) -> float:
        start = time.process_time()
        play(prices)
        return time.process_time() - start

    for arms, listed in ((48, False), (10, True)):
        prices = (np.arange(1, arms + 1) / arms).tolist()
        pairs = [
            (seconds(ours, prices if listed else None), seconds(theirs, prices)) for _ in range(4)
        ]
        mine, river = np.min(pairs, axis=0)
        print(
            f"offer + record on {'the same list' if listed else 'a range'}: "
            f"{mine / len(values) * 1e6:.1f} µs, {river / mine:.1f}× Exp3 on {arms} prices (≥ 1)"
        )


if __name__ == "__main__":
    for part in sys.argv[1:] or ["losses", "speed"]:
        {"losses": losses, "speed": speed}[part]()
