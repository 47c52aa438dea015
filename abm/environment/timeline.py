"""The environment cut into steps, which end at every day, pulse edge and feeding."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.arrays import Floats, Integers
from abm.environment.curve import Curve, subdivided
from abm.environment.exposure import Exposure
from abm.environment.temperature import Temperature, mean_over
from abm.environment.vessel import Pool, Vessel, graze
from abm.errors import InputError
from abm.physiology.compiling import equation
from abm.physiology.model import Conditions
from abm.physiology.tuples import load

MOST_STEPS = 5_000_000
_DIGITS = 9  # times that agree to this many decimals of a day are the same moment


class Timeline(NamedTuple):
    """One entry per step. Conditions are means over the step; feeding and renewal come at its start."""

    edges: Floats  # d; one more than there are steps
    temperature: Floats
    food: Floats  # scaled; unused where food is shared
    concentrations: Floats  # steps × chemicals
    concentration_slopes: Floats  # the same, per day
    ration: Floats
    renewal: Floats  # share of the medium replaced
    regime: Integers
    census: Integers  # the row of the census taken at the end of the step, or −1
    shared_food: bool
    pool: Pool
    space: float  # mL or cm²; infinite where none is given
    uncounted: float = 0.0  # 1 where an animal is crowded only by the others


@equation
def felt_density(timeline: Timeline, animals: float) -> float:
    """The density that each of so many hatched animals feels."""
    return max(0.0, animals - timeline.uncounted) / timeline.space


def joined(first: Timeline, second: Timeline) -> Timeline:
    """One after the other. Only the second has its censuses, from the end of the first on."""
    per_step = ("temperature", "food", "concentrations", "concentration_slopes", "ration", "renewal", "regime")
    arrays: dict[str, Any] = {name: np.concatenate([getattr(first, name), getattr(second, name)]) for name in per_step}
    census = np.concatenate([np.full(len(first.census) - 1, -1), [0], second.census])
    return second._replace(edges=np.append(first.edges[:-1], first.edges[-1] + second.edges), census=census, **arrays)


@equation
def conditions_at(timeline: Timeline, step: int, state_template: Any, food: float, animals: float) -> Conditions:
    """The conditions of a step for so many hatched animals. `state_template` has one entry for each chemical."""
    outside = load(state_template, timeline.concentrations, step * len(state_template), 1)
    slopes = load(state_template, timeline.concentration_slopes, step * len(state_template), 1)
    days = timeline.edges[step + 1] - timeline.edges[step]
    density = felt_density(timeline, animals)
    return Conditions(
        temperature=timeline.temperature[step],
        food=food,
        concentrations=outside,
        density=density,
        step=days,
        vigour=1.0,
        regime=timeline.regime[step],
        luck=np.uint64(0),
        concentration_slopes=slopes,
    )


@equation
def crowd_in_step(timeline: Timeline, step: int, now: float, before: float) -> float:
    """The animals that crowd during a step, from their number at its start and at the start of the one before.

    Half of the last step's change is made up for, or crowding would lag behind by half a step.
    """
    if step == 0:
        return now
    last, days = timeline.edges[step] - timeline.edges[step - 1], timeline.edges[step + 1] - timeline.edges[step]
    return max(0.0, now + (now - before) / 2 * min(1.0, last / days))


class Serving(NamedTuple):
    """The shared food at the start of a step."""

    stock: float
    poured_away: float
    response: float  # the scaled food level to expect, if appetites stay as they were


@equation
def serve(timeline: Timeline, step: int, stock: float, appetite: float) -> Serving:
    """Renew the medium, and then add the ration. `appetite` is that of all the animals in the step before."""
    poured_away = stock * timeline.renewal[step]
    stock += timeline.ration[step] - poured_away
    days = timeline.edges[step + 1] - timeline.edges[step]
    return Serving(stock, poured_away, graze(timeline.pool, stock, appetite, days).response)


@dataclass(frozen=True)
class Environment:
    """Everything outside the animals."""

    temperature: Temperature
    food: float | Curve | Vessel
    exposures: tuple[Exposure, ...]
    space: float = np.inf  # mL of water or cm² of soil
    uncounted: float = 0.0

    @property
    def first_stock(self) -> float:
        """The shared food on day 0, before any ration."""
        return self.food.initial if isinstance(self.food, Vessel) else 0.0

    @property
    def corners(self) -> Floats:
        """The times between which every exposure is a straight line."""
        return np.concatenate([exposure.corners for exposure in self.exposures])

    def timeline(self, census_days: Floats, step: float, breaks: Floats | None = None, parts: int = 1) -> Timeline:
        """Steps no longer than `step`, up to the last census, each cut into so many `parts`.

        They do not depend on the exposure's factor, so a control takes the same steps as its treatment. They end
        at the corners of the exposure, unless other `breaks` are given.
        """
        vessel = self.food if isinstance(self.food, Vessel) else None
        corners = [census_days, self.corners if breaks is None else breaks]
        if vessel:
            corners += [vessel.feeding_days, vessel.renewal_days]
        edges = _edges(np.concatenate(corners), float(census_days[-1]), step, parts)
        steps = len(edges) - 1
        ration, renewal, census = np.zeros(steps + 1), np.zeros(steps + 1), np.full(steps + 1, -1)
        census[_nearest(edges, census_days)] = np.arange(len(census_days))
        if vessel:
            np.add.at(ration, _nearest(edges, vessel.feeding_days), vessel.rations)
            renewal[_nearest(edges, vessel.renewal_days)] = vessel.renewed_share
        return Timeline(
            edges=edges,
            temperature=mean_over(self.temperature, edges),
            food=mean_over(1.0 if isinstance(self.food, Vessel) else self.food, edges),
            concentrations=np.column_stack([exposure.mean(edges) for exposure in self.exposures]),
            concentration_slopes=np.column_stack([exposure.slope(edges) for exposure in self.exposures]),
            ration=ration[:-1],
            renewal=renewal[:-1],
            regime=np.zeros(steps, np.int64),
            census=census[1:],
            shared_food=vessel is not None,
            pool=vessel.pool if vessel else Pool(),
            space=self.space,
            uncounted=self.uncounted,
        )


def _nearest(edges: Floats, days: Floats) -> NDArray[np.intp]:
    return np.minimum(np.searchsorted(edges, np.round(days, _DIGITS) - 0.1**_DIGITS / 2), len(edges) - 1)


def _edges(corners: Floats, end: float, step: float, finer: int) -> Floats:
    fixed = np.unique(np.round(corners[(corners >= 0) & (corners <= end)], _DIGITS))
    parts = finer * np.maximum(1, np.ceil(np.diff(fixed) / step - 1e-6))
    if parts.sum() > MOST_STEPS:
        raise InputError(f"days: {end:g} days in steps of {step:.3g} d pass the limit of {MOST_STEPS:,} steps")
    return subdivided(fixed, parts)
