"""The terms that stand for a buyer in the model of a sale."""

import math

import numpy as np

from threshenv import compiled

from ..arrays import Floats

KINDS = 6
CONSTANT, LINEAR, SQUARE, LOGARITHM, PRODUCT, CUBE = range(KINDS)


@compiled(checked=False)
class Basis:
    """1 and the features, and curved terms in as far as there are few enough of them."""

    def __init__(self, features: int) -> None:
        each = range(features)
        terms = [(CONSTANT, 0, 0), *((LINEAR, i, i) for i in each)]
        if features <= 40:
            terms += [(kind, i, i) for kind in (SQUARE, LOGARITHM) for i in each]
        if features <= 8:
            terms += [(PRODUCT, i, j) for i in each for j in range(i)]
            terms += [(CUBE, i, i) for i in each]
        self.kinds, self.firsts, self.seconds = np.array(terms).T.copy()

    def expand(self, features: Floats, terms: Floats) -> None:
        for k in range(self.kinds.size):
            kind, x = self.kinds[k], features[self.firsts[k]]
            if kind == CONSTANT:
                terms[k] = 1.0
            elif kind == LINEAR:
                terms[k] = x
            elif kind == LOGARITHM:  # spreads out a long-tailed feature, whose bulk is near -1
                terms[k] = math.log(x + 1.002) / 3
            elif kind == CUBE:
                terms[k] = 2 * x * (x * x - 0.6)
            else:
                terms[k] = x * features[self.seconds[k]]
