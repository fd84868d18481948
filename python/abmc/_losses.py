"""How far simulated values lie from observed ones. Each is 0 where they are equal."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]

# A few runs that all have no cases do not show that none can occur.
LEAST_EXPECTED = 0.5
# A count with the mean m has the variance m + m² / DISPERSION.
DISPERSION = 10.0


def _x_log(x: Numbers, ratio: Numbers) -> Any:
    return x * np.log(np.where(x > 0, ratio, 1.0))


def _expected(simulated: Numbers, observed: Numbers) -> Numbers:
    return np.maximum(simulated, np.minimum(LEAST_EXPECTED, np.maximum(observed, 1e-12)))


def _poisson(simulated: Numbers, observed: Numbers) -> Any:
    mean = _expected(simulated, observed)
    return 2 * (_x_log(observed, observed / mean) - observed + mean)


def _negative_binomial(simulated: Numbers, observed: Numbers) -> Any:
    mean, total = _expected(simulated, observed), observed + DISPERSION
    return 2 * (_x_log(observed, observed / mean) - _x_log(total, total / (mean + DISPERSION)))


LOSSES: dict[str, Callable[[Numbers, Numbers], Any]] = {
    "squares": lambda simulated, observed: (simulated - observed) ** 2,
    "absolute": lambda simulated, observed: np.abs(simulated - observed),
    "log": lambda simulated, observed: (np.log1p(simulated) - np.log1p(observed)) ** 2,
    "poisson": _poisson,
    "negative_binomial": _negative_binomial,
}
FOR_COUNTS = ("log", "poisson", "negative_binomial")
