"""EPx: the factor on the whole exposure that makes the largest effect x."""

import math

import numpy as np

from abm.analytic.estimate import Estimate
from abm.experiments.effects import RESAMPLES, resampling_weights, shares_of_peak
from abm.experiments.replicates import Ensemble, simulate
from abm.experiments.work import Work
from abm.physiology.step import Floats
from abm.scenario.scenario import Scenario

PRECISION = 0.15  # the relative half-width of an interval at which no more replicates are added
MOST_REPLICATES = 2048
_SPAN = 1.5  # the two factors of a round lie this far on either side of the last estimate
_FARTHEST = 1e9


class Trials:
    """Replicates of a scenario at any factor, kept so that none is run twice."""

    def __init__(self, scenario: Scenario, work: Work) -> None:
        self.scenario, self._work = scenario, work
        self._runs: dict[float, list[Ensemble]] = {}
        self.agent_steps = 0

    def ensembles(self, factor: float, count: int) -> list[Ensemble]:
        """At least `count` replicates, in the parts in which they were run."""
        parts = self._runs.setdefault(factor, [])
        done = sum(len(part.extinct_on) for part in parts)
        if done < count:
            parts.append(simulate(self.scenario.scaled(factor).changed({"replicates": count}), self._work, skip=done))
            self.agent_steps += parts[-1].agent_steps
        return parts

    def gathered(self, factor: float, count: int, name: str = "abundance") -> Floats:
        """One of an ensemble's arrays, for the first `count` replicates."""
        return np.concatenate([getattr(part, name) for part in self.ensembles(factor, count)])[:count]

    def peak(self, factor: float, count: int) -> Floats:
        """Each pair's share in the largest effect."""
        return shares_of_peak(self.gathered(0.0, count), self.gathered(factor, count))

    def affordable(self, agent_steps: float) -> int:
        """How many replicates so much work buys, up to the limits on memory."""
        parts = self.ensembles(0.0, 1)
        cost = sum(part.agent_steps for part in parts) / sum(len(part.extinct_on) for part in parts)
        return int(
            min(
                agent_steps / (cost + 30 * len(self.scenario.timeline.temperature)),
                MOST_REPLICATES,
                2e6 / len(self.scenario.census_days),
            )
        )


def _rough(trials: Trials, effect: float, count: int, guess: float, within: float = 2.0) -> float | None:
    """The middle of a bracket whose ends are `within` that ratio, or None if no factor gives the effect."""
    rising = trials.peak(guess, count).mean() < effect
    near, stride = guess, 3.0
    while 1 / _FARTHEST < near < _FARTHEST:
        far = near * stride if rising else near / stride
        if (trials.peak(far, count).mean() < effect) != rising:
            while abs(math.log(far / near)) > math.log(within):
                middle = math.sqrt(near * far)
                near, far = (middle, far) if (trials.peak(middle, count).mean() < effect) == rising else (near, middle)
            return math.sqrt(near * far)
        near, stride = far, min(stride * 2, 100)
    return None


def _between(trials: Trials, effect: float, count: int, low: float, high: float) -> Estimate:
    """Where the line through two factors' effects reaches `effect`, with a bootstrap over replicates."""
    weights = np.vstack([np.full(count, 1 / count), resampling_weights(count)])
    lesser, greater = weights @ trials.peak(low, count), weights @ trials.peak(high, count)
    positions = np.clip((effect - lesser) / np.maximum(greater - lesser, 1e-9), -3, 4)
    value, *others = np.maximum(low / 4, low + (high - low) * positions).tolist()
    others.sort()
    return Estimate(value, min(value, others[int(0.025 * RESAMPLES)]), max(value, others[int(0.975 * RESAMPLES)]))


def effect_factor(trials: Trials, effect: float, first: int, most: int, guess: float = 1.0) -> Estimate:
    """Search with `first` replicates, and then add more, up to `most`, until the interval is narrow."""
    centre, count, span = _rough(trials, effect, first, guess), first, _SPAN
    if centre is None:
        return Estimate()
    for _ in range(10):
        value, low, high = found = _between(trials, effect, count, centre / span, centre * span)
        assert value and low and high
        width, inside = max(high / value - 1, 1 - low / value), abs(math.log(value / centre)) <= math.log(span)
        # A steep response is far from a straight line, so it is bracketed more tightly. Noise must not pass for
        # one: between close factors it would give a false slope, and with that a falsely narrow interval.
        rise = trials.peak(centre * span, count) - trials.peak(centre / span, count)
        steep = rise.mean() - 4 * rise.std() / math.sqrt(count) > min(1.5 * effect, 0.25)
        if inside and not (steep and span > 1.02 and width < span - 1) and (width <= PRECISION or count >= most):
            # The line may cut across a bend, so the answer is tried before it is given.
            misses = trials.peak(value, count) - effect
            if abs(misses.mean()) <= max(0.02 * effect, 2.5 * misses.std() / math.sqrt(count)) or span < 1.02:
                return found if count > 1 else Estimate(value)
            span, count = span**0.5, min(most, 2 * count)
            centre = value / span if misses.mean() > 0 else value * span
            continue
        if inside and steep:
            span = span**0.4
        elif not inside and width < span - 1:
            span = min(_SPAN, span**2)
        if width > PRECISION:
            count = min(most, math.ceil(count * min(4.0, max(1.5, 1.2 * (width / PRECISION) ** 2))))
        centre = min(max(value, centre / 2), centre * 2)
    # Lines lead nowhere on a response that is flat up to a threshold, but bisection does.
    centre = _rough(trials, effect, count, centre, 1.02)
    if centre is None or count == 1:
        return Estimate(centre)
    _, low, high = _between(trials, effect, count, centre / 1.05, centre * 1.05)
    return Estimate(centre, min(low or centre, centre / 1.01), max(high or centre, centre * 1.01))
