import json
import os
import pickle
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from threshenv import fit_demand
from threshenv_agents import Pricer

FORMAT_1 = Path(__file__).with_name("format_1.json")


def sell(pricer, values, delay=lambda sold: 0, waiting=None):
    """The prices offered. Each answer comes `delay` offers later."""
    prices, waiting = [], {} if waiting is None else waiting
    for value in values:
        offer = pricer.offer()
        prices.append(offer.price)
        sold = value >= offer.price
        waiting.setdefault(offer.id + delay(sold), []).append((offer.id, sold))
        for answer in waiting.pop(offer.id, []):
            pricer.record(*answer)
    return np.array(prices)


def uniform(buyers, seed=0, top=200):
    return top * np.random.default_rng(seed).random(buyers)


def lost(prices, cost=0, top=200):
    """Values are uniform on [0, top], so the best profit is (top − cost)² / (4 top)."""
    return 1 - np.mean((prices - cost) * (1 - prices / top)) / ((top - cost) ** 2 / (4 * top))


def test_it_finds_the_best_margin_in_the_sellers_units():
    prices = sell(Pricer(low=5, high=200, cost=80, step=0.5, seed=0), uniform(20_000))
    assert 80 < prices.min() < prices.max() <= 200
    assert (prices % 0.5 == 0).all()
    assert lost(prices, cost=80) < 0.05  # the best price without the cost would lose 44%


@pytest.mark.parametrize(
    ("arguments", "allowed"),
    [
        ({"low": 0, "high": 0.3, "step": 0.1}, {0.1, 0.2, 0.3}),
        ({"low": 0.99, "high": 4, "step": 1, "cost": 0.99}, {1.99, 2.99, 3.99}),
        ({"low": Decimal("1.5"), "high": 2, "step": 7}, {1.5}),
        ({"prices": np.array([30, 9.99, 5, 30, 400]), "cost": 5}, {9.99, 30, 400}),
    ],
)
def test_it_offers_only_allowed_prices_and_reaches_both_ends(arguments, allowed):
    for best in allowed:
        prices = Counter(sell(Pricer(**arguments, seed=0), [best] * 3000).tolist())
        assert prices.keys() <= allowed
        assert prices.most_common(1)[0][0] == best


def test_the_default_step_is_a_round_number():
    prices = sell(Pricer(5, 200, seed=0), [111.915] * 30_000)
    assert (prices == prices.round(2)).all()
    assert np.median(prices[-1000:]) == 111.91


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either low and high"),
        ({"prices": [1], "step": 1}, "either low and high"),
        ({"low": 2, "high": 1}, "high must be"),
        ({"low": 1, "high": float("inf")}, "high must be"),
        ({"low": 1, "high": 2, "step": 0}, "step must be"),
        ({"low": 1, "high": 2, "step": 1e-12}, "Take a larger one"),
        ({"low": 1, "high": 2, "cost": 2}, "above the cost"),
        ({"prices": []}, "no allowed price"),
        ({"prices": "19"}, "list of numbers"),
        ({"prices": [1, float("nan")]}, "each of prices"),
        ({"prices": [1], "max_open": 0}, "max_open"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        Pricer(**arguments)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ((0, True), "expired"),
        ((3, True), "recorded already"),
        ((4, True), "unknown"),
        ((-1, True), "unknown"),
        (("2", True), "offer.id"),
        ((True, 1), "offer.id"),
        ((2, "no"), "True or False"),
        ((2, None), "True or False"),
        ((2, 19.99), "True or False"),
    ],
)
def test_a_bad_answer_changes_nothing(answer, message):
    pricer = Pricer(1, 9, seed=0, max_open=3)
    offers = [pricer.offer() for _ in range(4)]
    pricer.record(np.int64(3), np.True_)
    before = pickle.dumps(pricer)
    with pytest.raises(ValueError, match=message):
        pricer.record(*answer)
    assert pickle.dumps(pricer) == before
    assert pricer.open_offers == offers[1:3]


@pytest.mark.parametrize(
    "delay",
    [
        lambda sold, rng: 100,
        lambda sold, rng: int(rng.exponential(100)),
        lambda sold, rng: 0 if sold else 300,
        lambda sold, rng: 300 if sold else 0,
        lambda sold, rng: 0 if rng.random() < 0.5 else 10**9,
    ],
    ids=["late", "shuffled", "sales first", "refusals first", "half never"],
)
def test_the_order_of_answers_is_not_taken_for_a_change(delay):
    pricer, rng = Pricer(0, 200, seed=0), np.random.default_rng(1)
    assert lost(sell(pricer, uniform(10_000), lambda sold: delay(sold, rng))) < 0.06
    assert pricer._agent.alarms == 0


@pytest.mark.parametrize(("before", "after"), [(60, 200), (200, 60)])
def test_it_follows_a_change(before, after):
    pricer, waiting = Pricer(0, 200, seed=0), {}
    sell(pricer, uniform(5000, top=before), lambda sold: 20, waiting)
    prices = sell(pricer, uniform(15_000, 1, top=after), lambda sold: 20, waiting)
    # The old best price would lose 49% and 100%.
    assert lost(prices[5000:].clip(max=after), top=after) < 0.1


@pytest.mark.parametrize("allowed", [{"low": 0, "high": 200}, {"prices": [20, 60, 100, 140, 180]}])
def test_a_warm_start_from_any_prices_saves_most_of_the_early_loss(allowed):
    losses = np.zeros(2)
    for seed in range(10):
        tried = uniform(20_000, 100 + seed, top=250)
        cold, warm = Pricer(**allowed, seed=seed), Pricer(**allowed, seed=seed)
        warm.learn(tried, uniform(20_000, 200 + seed) >= tried)
        losses += [lost(sell(pricer, uniform(200, seed))) for pricer in (cold, warm)]
    assert losses[1] < losses[0] / 2


@pytest.mark.parametrize("top", [70, 600])
def test_it_recovers_from_a_log_that_no_longer_holds(top):
    pricer, tried = Pricer(0, 200, seed=0), uniform(10**5, 1)
    pricer.learn(tried, uniform(10**5, 2, top) >= tried)
    assert lost(sell(pricer, uniform(15_000))[5000:]) < 0.1


def test_many_small_logs_leave_room_to_zoom():
    pricer = Pricer(0, 200, seed=0)
    for tried in uniform(40 * 32, 1).reshape(40, 32):
        pricer.learn(tried, tried <= 77.775)
    assert np.median(sell(pricer, [77.775] * 20_000)[-500:]) == pytest.approx(77.77, abs=0.03)


def test_the_estimate_is_the_fit_of_every_answer():
    pricer, values = Pricer(5, 200, cost=12, step=5, seed=0), uniform(500)
    with pytest.raises(ValueError, match="nothing to estimate"):
        pricer.estimate()
    pricer.learn([3, 49.9, 49.9, 500], ["yes", "Sold", "no", "lost"])
    with pytest.raises(ValueError, match="2 prices but 1"):
        pricer.learn([10, 20], [1])
    prices = sell(pricer, values)
    pricer.offer()  # open, so it counts for nothing
    ours = pricer.estimate()
    fit = fit_demand([3, 49.9, 49.9, 500, *prices], [1, 1, 0, 0, *(values >= prices)], cost=12)
    assert (ours.best_price, ours.profit, ours.offers) == (fit.best_price, fit.profit, 504)


def test_threads_lose_no_offer_and_save_whole_states(tmp_path):
    pricer, interval = Pricer(1, 200, seed=0), sys.getswitchinterval()

    def serve(thread):
        offers = [pricer.offer() for _ in range(500)]
        for offer in offers:
            pricer.record(offer.id, offer.price < 70)
        pricer.save(tmp_path / "state.json")
        return offers

    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(8) as pool:
            offers = [offer for served in pool.map(serve, range(8)) for offer in served]
    finally:
        sys.setswitchinterval(interval)
    assert sorted(offer.id for offer in offers) == list(range(4000))
    demand = Pricer.load(tmp_path / "state.json").estimate()
    assert (demand.offers, demand.sales) == (4000, sum(offer.price < 70 for offer in offers))


@pytest.mark.parametrize("allowed", [{"low": 5, "high": 200}, {"prices": [20, 45.5, 99, 150]}])
def test_restarts_change_nothing_even_across_alarms_and_hedging(allowed, tmp_path):
    swings = np.where(np.arange(9000) // 300 % 2, 160, 50)
    values = np.append(uniform(1500), swings)

    def history(restart):
        pricer, waiting = Pricer(**allowed, cost=3, seed=4, max_open=50), {}
        pricer.learn([17.3, 80], [9, 4], offers=[10, 10])
        prices, rng = [], np.random.default_rng(0)
        for part in np.array_split(values, 40):
            prices += [*sell(pricer, part, lambda sold: int(rng.integers(8)), waiting)]
            if restart:
                pricer.save(tmp_path / "state.json")
                pricer = Pricer.load(tmp_path / "state.json")
        assert pricer._agent.hedge.rounds > 0
        return prices, pricer.__getstate__()

    assert history(restart=True) == history(restart=False)


def test_a_file_of_format_1_opens_whole(tmp_path):
    """The file stands for what users have stored: never write it anew."""
    pricer = Pricer.load(FORMAT_1)
    pricer.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(FORMAT_1.read_text())
    assert [offer.id for offer in pricer.open_offers] == [6997, 6998, 6999]
    assert pricer.estimate().offers == 20 + 6997
    pricer.record(6998, True)
    assert sell(pricer, [100] * 8).tolist() == [88.5, 88.5, 88.5, 88.5, 88.5, 88.5, 88.5, 94.5]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-50], "damaged"),
        (lambda text: b"", "damaged"),
        (lambda text: b"\xff\x00\x80" + text, "damaged"),
        (lambda text: b"[1, 2]", "not a saved Pricer"),
        (lambda text: text.replace(b'"next_id": 7000', b'"next_id": 2000'), "checksum"),
        (lambda text: text.replace(b'"state"', b'"stale"'), "checksum"),
        (lambda text: text.replace(b'"version": 1', b'"version": 2'), "newer threshenv"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(damage, message, tmp_path):
    (tmp_path / "state.json").write_bytes(damage(FORMAT_1.read_bytes()))
    with pytest.raises(ValueError, match=rf"state\.json.*{message}"):
        Pricer.load(tmp_path / "state.json")


def test_a_failed_save_leaves_the_earlier_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    pricer, path = Pricer(1, 9), tmp_path / "state.json"
    pricer.save(path)
    pricer.offer()
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        pricer.save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert Pricer.load(path).open_offers == []
