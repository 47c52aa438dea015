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

    def just_before(self, days: Floats) -> Floats:
        """The values on these days, before any jump."""
        return np.interp(-days, -self.days[::-1], self.values[::-1])

    def between(self, first: float, last: float) -> "Curve":
        """The part between two days, with a point on each."""
        inside = (self.days > first) & (self.days < last)
        entering = np.interp(first, self.days, self.values)
        leaving = self.just_before(np.array([last]))[0]
        days, values = [first, *self.days[inside], last], [entering, *self.values[inside], leaving]
        return Curve(np.array(days), np.array(values))


def subdivided(corners: Floats, parts: Floats) -> Floats:
    """The corners, with each gap between them cut into its number of equal parts."""
    reached = np.append(0, np.cumsum(parts))
    return np.interp(np.arange(reached[-1] + 1), reached, corners)


def slope_between(mean: Callable[[Floats], Floats], edges: Floats) -> Floats:
    """The slope of an amount between each pair of edges, from its means over their halves. It stays above zero."""
    first, second = mean(subdivided(edges, np.full(len(edges) - 1, 2))).reshape(-1, 2).T
    return np.clip(2 * (second - first), -(first + second), first + second) / np.diff(edges)
