"""A likelihood and the parameters that it is maximised over."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats

Values = dict[str, float]


class Unknown(NamedTuple):
    """A parameter to fit. One whose range starts at 0 is searched on a linear scale, any other on a log scale."""

    name: str
    low: float
    high: float
    start: tuple[float, float] | None = None  # where to look first, if not over the whole range
    symbol: str = ""
    unit: str = ""

    def position(self, value: float) -> float:
        """Where a value lies in the range, from 0 to 1."""
        if self.low <= 0:
            return (value - self.low) / (self.high - self.low)
        return math.log(max(value, 1e-300) / self.low) / math.log(self.high / self.low)

    def value(self, position: float) -> float:
        """The value at a position."""
        return (
            self.low + position * (self.high - self.low)
            if self.low <= 0
            else self.low * (self.high / self.low) ** position
        )


class Misfit(NamedTuple):
    """Residuals at one set of values."""

    deviance: Floats  # of counts; half their sum of squares is −log L above its floor
    floor: float
    normal: list[Floats]  # for each endpoint with a normal error of unknown size

    @property
    def neg_log_likelihood(self) -> float:
        """With each normal error at its best size."""
        total = self.floor + float(self.deviance @ self.deviance) / 2
        for residuals in self.normal:
            total += (
                len(residuals)
                / 2
                * (math.log(2 * math.pi * max(1e-30, float(residuals @ residuals) / len(residuals))) + 1)
            )
        return total if math.isfinite(total) else math.inf


@dataclass(frozen=True)
class Problem:
    """`misfit` gives None for values that make no animal."""

    unknowns: tuple[Unknown, ...]
    fixed: Mapping[str, float]
    misfit: Callable[[Values], Misfit | None]

    @cached_property
    def names(self) -> list[str]:
        """Of the unknowns."""
        return [unknown.name for unknown in self.unknowns]

    def values(self, point: Floats) -> Values:
        """All parameters at a point of the unit cube."""
        pairs = zip(self.unknowns, point.tolist(), strict=True)
        return {**self.fixed, **{unknown.name: unknown.value(position) for unknown, position in pairs}}

    def point(self, values: Mapping[str, float]) -> Floats:
        """The inverse."""
        return np.clip([unknown.position(values[unknown.name]) for unknown in self.unknowns], 0, 1)

    def cost(self, point: Floats) -> float:
        """−log L."""
        misfit = self.misfit(self.values(point))
        return math.inf if misfit is None else misfit.neg_log_likelihood

    def holding(self, values: Mapping[str, float]) -> "Problem":
        """The problem with more parameters fixed."""
        free = tuple(unknown for unknown in self.unknowns if unknown.name not in values)
        return replace(self, unknowns=free, fixed={**self.fixed, **values})
