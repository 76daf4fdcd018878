"""What the model believes before any sale."""

import math

import numpy as np

from threshenv import compiled

from ..arrays import Floats, Ints
from .basis import CONSTANT, KINDS, LINEAR
from .curve import KNOTS, LOG_PRICE, PRICE, SLOPES, WEIGHTS

#: The most likely a, b and slopes: logistic noise that adds to the value.
START = np.array([12.0, 0.3, *np.ones(KNOTS.size)])
_LINEAR_VARIANCE, _CURVED_VARIANCE = 3.0, 0.002  # of the score, from all terms of one kind


def _precision() -> Floats:
    """Of `_stretched` a, b and slopes, which are Gaussian."""
    places, order = 1.5 * np.arcsinh((KNOTS - 1) / 2), np.arange(KNOTS.size) / 1.5
    far, steps = abs(places[:, None] - places), abs(order[:, None] - order)
    covariance = 0.6**2 * (1 + far) * np.exp(-far) + 0.2**2 * np.exp(-steps)  # smooth, and rough
    # Doubling the score and halving the slopes changes nothing, so their mean is held near 1.
    central = np.gradient(KNOTS) * (abs(KNOTS - 1) <= 3)
    precision = np.eye(WEIGHTS) / 1.5**2
    precision[SLOPES:, SLOPES:] = np.linalg.inv(covariance)
    precision[SLOPES:, SLOPES:] += np.outer(central, central) / (0.3 * central.sum()) ** 2
    return precision.round(6)  # the same on every machine


_PRECISION = _precision()


def _stretched(parameters: Floats, i: int) -> tuple[float, float]:
    """A positive parameter on the scale of its prior, and the derivative of that."""
    x = parameters[i]
    if i < SLOPES:
        return math.log(x / START[i]), 1 / x
    # Kinder than a logarithm to slopes near 0, which stand for a gap between two peaks.
    return math.log((x + 0.5) / 1.5) + 0.1 * math.log(x), 1 / (x + 0.5) + 0.1 / x


def _steepness(parameters: Floats) -> float:
    return parameters[PRICE] + 2 * parameters[LOG_PRICE]


@compiled(checked=False)
class Prior:
    """Weights of one kind share a variance, which is learned (MacKay's evidence rule).

    So curved terms cost little where the mean is linear, and take part where it is not.
    """

    def __init__(self, kinds: Ints) -> None:
        totals = np.where(np.arange(KINDS) == LINEAR, _LINEAR_VARIANCE, _CURVED_VARIANCE)
        self.kinds, self.first_variances = kinds, totals / np.bincount(kinds, None, KINDS).clip(1)
        self.variances = self.first_variances.copy()
        self.spreads = np.ones(kinds.size)  # each term's variance over the buyers
        self.precisions = np.ones(kinds.size)
        self.lift = 0.0

    def settle(self, parameters: Floats) -> None:
        """Fix the weights' precisions for one step of the fit."""
        self.lift = 0.0
        for j in range(self.kinds.size):
            self.precisions[j] = self.spreads[j] / self.variances[self.kinds[j]]
            if self.kinds[j] == CONSTANT:
                reach = (0.3 * parameters[PRICE]) ** 2 + (3 * parameters[LOG_PRICE]) ** 2
                self.precisions[j] = 1 / (1 + reach)
            # Shrinking the weights would flatten the whole score. This pushes back in part.
            self.lift += 0.6 * self.precisions[j] * parameters[WEIGHTS + j] ** 2

    def penalty(self, parameters: Floats) -> float:
        """−ln of the prior density."""
        total = -self.lift * math.log(_steepness(parameters))
        for i in range(WEIGHTS):
            total += _stretched(parameters, i)[0] * _pull(parameters, i) / 2
        for j in range(self.kinds.size):
            total += self.precisions[j] * parameters[WEIGHTS + j] ** 2 / 2
        return total

    def add_derivatives(self, parameters: Floats, descent: Floats, curvature: Floats) -> None:
        """Add the penalty's negative gradient, and its Gauss-Newton Hessian."""
        descent[PRICE] += self.lift / _steepness(parameters)
        descent[LOG_PRICE] += 2 * self.lift / _steepness(parameters)
        for i in range(WEIGHTS):
            rate = _stretched(parameters, i)[1]
            descent[i] -= rate * _pull(parameters, i)
            for j in range(i + 1):
                curvature[i, j] += _PRECISION[i, j] * rate * _stretched(parameters, j)[1]
        for j in range(self.kinds.size):
            descent[WEIGHTS + j] -= self.precisions[j] * parameters[WEIGHTS + j]
            curvature[WEIGHTS + j, WEIGHTS + j] += self.precisions[j]

    def adapt(self, parameters: Floats, root: Floats) -> None:
        """Learn the variances from a fit whose covariance is `root.T @ root`."""
        for kind in range(LINEAR, KINDS):
            squares, determined = self.first_variances[kind], 1.0
            for j in range(self.kinds.size):
                if self.kinds[j] == kind:
                    squares += self.spreads[j] * parameters[WEIGHTS + j] ** 2
                    determined += 1.0
                    for i in range(parameters.size):
                        determined -= self.precisions[j] * root[i, WEIGHTS + j] ** 2
            self.variances[kind] = squares / determined


def _pull(parameters: Floats, i: int) -> float:
    total = 0.0
    for j in range(WEIGHTS):
        total += _PRECISION[i, j] * _stretched(parameters, j)[0]
    return total
