"""Values with 95% intervals."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


class Estimate(NamedTuple):
    """A value and its 95% interval. None stands for undefined, or for an open end."""

    value: float | None = None
    low: float | None = None
    high: float | None = None

    def mapped(self, rising: Callable[[float], float]) -> "Estimate":
        """The estimate of a rising function of the quantity."""
        return Estimate(*(None if each is None else rising(each) for each in self))

    def text(self, unit: str = "", digits: int = 4) -> str:
        """The estimate in words."""
        if self.value is None:
            return "undefined"
        value, low, high = ("open" if each is None else f"{each:.{digits}g}" for each in self)
        interval = "" if self.low is None and self.high is None else f" (95% interval {low} to {high})"
        return f"{value} {unit}".strip() + interval


def mean_of(sample: ArrayLike) -> Estimate:
    """The mean of independent values, with Student's interval if there are two or more."""
    values = np.asarray(sample, float)
    if values.size < 2:
        return Estimate(float(values[0]) if values.size else None)
    size = float(np.abs(values).max()) or 1.0  # squares of very large populations would overflow
    error = size * float((values / size).std(ddof=1)) / math.sqrt(values.size)
    mean, margin = float(values.mean()), error * float(special.stdtrit(values.size - 1, 0.975))
    return Estimate(mean, mean - margin, mean + margin)


def share_of(events: int, trials: int) -> Estimate:
    """A probability, with the exact Clopper-Pearson interval."""
    low = float(special.betaincinv(events, trials - events + 1, 0.025)) if events else 0.0
    high = float(special.betaincinv(events + 1, trials - events, 0.975)) if events < trials else 1.0
    return Estimate(events / trials, low, high)
