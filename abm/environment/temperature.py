"""Temperature over time."""

from dataclasses import dataclass

import numpy as np

from abm.environment.curve import Curve, Floats
from abm.environment.weather import Weather


@dataclass(frozen=True)
class Seasons:
    """A cosine through the year."""

    average: float  # °C
    amplitude: float  # °C, half the annual range
    warmest_day: float  # counted from the start of the run
    period: float = 365.25  # d

    def mean(self, edges: Floats) -> Floats:
        """The exact mean between each pair of edges."""
        phase = 2 * np.pi * (edges - self.warmest_day) / self.period
        return self.average + self.amplitude * np.diff(np.sin(phase)) / np.diff(phase)


Temperature = float | Seasons | Curve | Weather


def mean_over(quantity: Temperature, edges: Floats) -> Floats:
    """The mean of a constant or a curve between each pair of edges."""
    return np.full(len(edges) - 1, quantity) if isinstance(quantity, float) else quantity.mean(edges)
