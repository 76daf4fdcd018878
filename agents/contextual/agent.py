"""The agent `contextual`."""

import math

import numpy as np

from threshenv import Task, compiled

from ..arrays import Floats
from ..offers import Offers
from ..protocol import require, require_online
from .basis import Basis
from .curve import KNOTS, MIDDLE, SLOPES, logistic, place_of, price_terms
from .posterior import Posterior
from .waiting import Waiting

_SPREAD = 0.4  # of Thompson's draws, against the posterior's own
_JITTER = 2.0  # in log-odds, in the first round
_CELLS, _HALVINGS = 40, 7


@compiled(checked=False)
class Contextual:
    """Prices each buyer by their features, learning the mean and the noise's shape from sales.

    Needs features in [-1, 1], g = γ and a fixed instance.
    Guarantees nothing.

    It fits the log-odds of a sale as h(w·ψ(x) − aγ − b ln γ), where ψ holds the features and a few
    curved terms, and h is any rising spline. Each round it draws from the posterior, keeps the
    draw only where it is hopeful, and posts the best price under it. A jitter that shrinks as
    t^-¼ keeps the slope of demand in view, and a rare higher price looks for another peak.
    """

    def reset(self, task: Task, rng: np.random.Generator) -> None:
        require_online(self, task)
        require(task.features > 0, self, "buyers with features (threshenv/Contextual-v0)")
        require(task.posted_price, self, "a posted price (g = γ)")
        self.rng, self.offers, self.rounds = rng, Offers(task), 0
        self.basis, self.waiting = Basis(task.features), Waiting(task.features)
        self.posterior = Posterior(self.basis.kinds, task.steps)
        self.terms = np.zeros(self.basis.kinds.size)

    def act(self, features: Floats) -> float:
        row, rng, mean = self.waiting.add(features), self.rng, self.posterior.mean
        self._describe(row)
        self.rounds += 1
        self.posterior.sample(rng, _SPREAD)
        jitter = _JITTER * self.rounds**-0.25 / max(mean.parameters[SLOPES + MIDDLE], 1.0)
        appetite = mean.appetite(self.terms) + jitter * rng.standard_normal()
        price, revenue = self._best_price(appetite, self.posterior.deviation.appetite(self.terms))
        # The less the price earns, the more a higher one could, and the less it costs to look.
        if rng.random() * (self.rounds + 20) < 0.5 * (1 / max(revenue, 1 / 11) - 1):
            price **= rng.random()
        self.offers.add(price, row, 1.0)
        return price

    def observe(self, threshold: float, feedback: float, accepted: bool) -> None:
        row, _ = self.offers.answer(threshold, feedback, accepted)
        self._describe(row)
        self.waiting.release(row)
        self.posterior.learn(self.terms, threshold, 1.0 if accepted else 0.0)

    def _describe(self, row: int) -> None:
        self.basis.expand(self.waiting.features[row], self.terms)
        self.posterior.subtract_centre(self.terms)

    def _best_price(self, appetite: float, deviation: float) -> tuple[float, float]:
        """Search a grid in √γ, then halve around its best. Returns the price and its revenue."""
        # A shifted grid gives each open offer its own price, by which its answer is recognised.
        shift = self.rng.random()
        best, most, best_ceiling, ceiling = 1 / _CELLS, 0.0, math.inf, math.inf
        for cell in range(1, _CELLS + 1):
            root = (cell - shift) / _CELLS
            # No price sells more often than a lower one.
            log_odds = min(self._hopeful_log_odds(appetite, deviation, root**2), ceiling)
            chance = logistic(log_odds)
            if root**2 * chance > most:
                best, most, best_ceiling = root, root**2 * chance, ceiling
            if chance < most:
                break
            ceiling = log_odds
        for halving in range(_HALVINGS + 1):
            centre, width = best, 1 / (_CELLS << halving)
            for side in range(-1, 2, 2):
                root = min(abs(centre + side * width), 1.0)
                log_odds = min(self._hopeful_log_odds(appetite, deviation, root**2), best_ceiling)
                if root**2 * logistic(log_odds) > most:
                    best, most = root, root**2 * logistic(log_odds)
        return best**2, most

    def _hopeful_log_odds(self, appetite: float, deviation: float, price: float) -> float:
        """The mean's, plus the draw's change in them to first order, if that is a rise."""
        mean, draw, prices = self.posterior.mean, self.posterior.deviation, price_terms(price)
        place = place_of(mean.score(appetite, prices))
        change = draw.rise(place) + mean.slope(place) * draw.score(deviation, prices)
        return KNOTS[MIDDLE] + mean.rise(place) + max(change, 0.0)
