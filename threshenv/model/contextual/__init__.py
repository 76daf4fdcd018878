"""Buyers with features: a value is a mean that depends on them, plus noise."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from ...checks import check_keywords, unknown_name
from .instance import ContextualInstance
from .linear import linear
from .table import table

CONTEXTUAL_CATALOGUE: dict[str, Callable[..., ContextualInstance]] = {
    "linear": linear,
    "table": table,
}
Family = Callable[[Generator], ContextualInstance]


def contextual_family(instance: Any, parameters: dict[str, Any]) -> ContextualInstance | Family:
    """What was given as `instance=`: the one instance that it means, or what draws one."""
    if isinstance(instance, str):
        if instance not in CONTEXTUAL_CATALOGUE:
            raise unknown_name("instance with features", instance, CONTEXTUAL_CATALOGUE)
        check_keywords(instance, CONTEXTUAL_CATALOGUE[instance], parameters)
        family = partial(CONTEXTUAL_CATALOGUE[instance], **parameters)
        is_drawn = instance == "linear" and parameters.get("theta") is None
        return family if is_drawn else family(np.random.default_rng(0))
    if parameters:
        raise ValueError("instance_kwargs goes with an instance's name only")
    if not (isinstance(instance, ContextualInstance) or callable(instance)):
        raise ValueError(
            "instance must be 'linear', 'table', a threshenv.ContextualInstance, or a function "
            f"from a generator to one; got {instance!r}"
        )
    return instance
