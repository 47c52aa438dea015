"""EPx: the factor on the whole exposure that makes the largest effect x.

The measured effect and the two ends of its interval are three curves against the factor. Where they reach x are EPx and
the ends of its own interval. Each crossing is closed in between two factors that were run, so nothing is assumed about
the shape of the response.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from abm.analytic.estimate import Estimate, mean_of
from abm.arrays import Floats

PRECISION = 0.15  # the relative half-width of an interval at which no more replicates are added
_CLOSEST = 1.01  # the ratio of two factors that are not told apart
_FIRST_STRIDE, _LONGEST_STRIDE = 3.0, 100.0  # ratios
_FARTHEST = 1e9
_TOO_NOISY = 0.4  # a margin, as a share of the effect, at which the ends are not worth looking for yet

Response = Callable[[float, int], Floats]  # each replicate's share in the effect, at a factor and for so many


class _Trial(NamedTuple):
    factor: float
    effect: float
    margin: float  # half the width of the effect's 95% interval


class _Bracket(NamedTuple):
    below: _Trial
    above: _Trial

    @property
    def margin(self) -> float:
        """The smaller of the two."""
        return min(self.below.margin, self.above.margin)

    @property
    def within_noise(self) -> bool:
        """Whether a closer look would show mostly chance, so that a straight line will do."""
        return self.above.effect - self.below.effect < 3 * self.margin


class _Search:
    """The trials with one number of replicates. `side` is −1 for the low end of EPx, 0 for EPx, and 1 for the high."""

    def __init__(self, response: Response, effect: float, count: int, factors: tuple[float, float]) -> None:
        self._response, self._effect, self._count = response, effect, count
        self._trials = [self._tried(factor) for factor in factors]

    def _tried(self, factor: float) -> _Trial:
        value, _, high = mean_of(self._response(factor, self._count))
        return _Trial(factor, value or 0.0, 0.0 if high is None or value is None else high - value)

    def _excess(self, trial: _Trial, side: int) -> float:
        return trial.effect - side * trial.margin - self._effect

    def bracket(self, side: int) -> _Bracket | None:
        """Two close factors on either side of a crossing, or None if no factor gives one."""
        while True:
            trials = self._trials
            reached = [self._excess(trial, side) >= 0 for trial in trials]
            # Where noise makes several crossings, the high end is the last and the others are the first.
            first, last = [*reached, True].index(True), len(trials) - [*reached[::-1], False].index(False)
            passed = last if side > 0 else first
            if passed == 0:
                factor = trials[0].factor / _stride(*trials[:2])
            elif passed == len(trials):
                factor = trials[-1].factor * _stride(*trials[-2:])
            else:
                found = _Bracket(trials[passed - 1], trials[passed])
                if found.within_noise or found.above.factor < _CLOSEST * found.below.factor:
                    return found
                factor = math.sqrt(found.below.factor * found.above.factor)
            if not 1 / _FARTHEST < factor < _FARTHEST:
                return None
            trials.insert(passed, self._tried(factor))

    def _crossing(self, side: int) -> float | None:
        """The factor at which one of the curves reaches the effect."""
        found = self.bracket(side)
        if found is None:
            return None
        if side and not found.within_noise:  # a jump may lie anywhere between the two
            return (found.below if side < 0 else found.above).factor
        short, over = -self._excess(found.below, side), self._excess(found.above, side)
        return (over * found.below.factor + short * found.above.factor) / (short + over)

    def estimate(self) -> Estimate:
        """EPx comes last, so that it gains from the trials for its ends."""
        low, high = (self._crossing(side) if self._count > 1 else None for side in (-1, 1))
        value = self._crossing(0)
        return Estimate(value, low and min(low, value), high and max(high, value)) if value else Estimate()


def _stride(lower: _Trial, higher: _Trial) -> float:
    return min(_LONGEST_STRIDE, (higher.factor / lower.factor) ** 1.5)


def relative_width(margin: Estimate) -> float:
    """The longer arm of an interval, as a share of its value; infinite where an end is open."""
    value, low, high = margin
    return max(high / value - 1, 1 - low / value) if value and low and high else math.inf


def effect_factor(response: Response, effect: float, first: int, most: int, guess: float = 1.0) -> Estimate:
    """Search with `first` replicates, and then again with more, up to `most`, until the interval is narrow."""
    count, factors = first, (guess / _FIRST_STRIDE, guess)
    while True:
        search = _Search(response, effect, count, factors)
        around = search.bracket(0)
        if around is None:
            return Estimate()
        width = math.inf
        if count >= most or not (around.within_noise and around.margin > _TOO_NOISY * effect):
            found = search.estimate()
            width = relative_width(found)
            if width <= PRECISION or count >= most:
                return found
        count = min(most, math.ceil(count * min(4.0, max(1.5, 1.2 * (width / PRECISION) ** 2))))
        factors = around.below.factor, around.above.factor
