"""A quantity given at points in time and linear between them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from abm.arrays import Floats


@dataclass(frozen=True, eq=False)
class Curve:
    """Straight lines between points, level before the first and after the last. A repeated day is a jump."""

    days: Floats
    values: Floats

    def mean(self, edges: Floats) -> Floats:
        """The exact mean between each pair of edges."""
        inside = self.days[(self.days > edges[0]) & (self.days < edges[-1])]
        cuts = np.union1d(edges, inside)
        # Summing piece by piece keeps a quiet stretch at exactly zero after a high peak.
        areas = np.interp((cuts[:-1] + cuts[1:]) / 2, self.days, self.values) * np.diff(cuts)
        return np.add.reduceat(areas, np.searchsorted(cuts, edges[:-1])) / np.diff(edges)

    @property
    def corners(self) -> Floats:
        """The days at which the curve is not level on both sides."""
        changes = np.diff(self.values) != 0
        return self.days[np.append(changes, False) | np.append(False, changes)]

    def repeated(self, period: float, until: float) -> "Curve":
        """The curve starting again every `period` days. Rounds that are over by day 0 are left out."""
        first, last = max(0, -self.days[0] // period), max(0, (until - self.days[0]) // period)
        starts = period * np.arange(first, last + 2)
        return Curve((starts[:, None] + self.days).ravel(), np.tile(self.values, len(starts)))


def subdivided(corners: Floats, parts: Floats) -> Floats:
    """The corners, with each gap between them cut into its number of equal parts."""
    reached = np.append(0, np.cumsum(parts))
    return np.interp(np.arange(reached[-1] + 1), reached, corners)


def slope_between(mean: Callable[[Floats], Floats], edges: Floats) -> Floats:
    """The slope of an amount between each pair of edges, from its means over their halves. It stays above zero."""
    first, second = mean(subdivided(edges, np.full(len(edges) - 1, 2))).reshape(-1, 2).T
    return np.clip(2 * (second - first), -(first + second), first + second) / np.diff(edges)
