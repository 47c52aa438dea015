"""The state of the founders: that of an animal reared to the same size in a clean, well-fed culture."""

import functools
from collections.abc import Callable

import numpy as np

from abm.arrays import Floats
from abm.errors import InputError, unknown
from abm.physiology.life import Life, follow, lifetime_ages
from abm.physiology.model import Conditions, Effect, Physiology
from abm.physiology.step import first_born
from abm.physiology.toxicology import Traits
from abm.scenario.settings import Founders

_LEEWAY = 0.15  # newborns measured a little below the model's size at birth are taken as newborns


def stage_index(model: Physiology, stage: str) -> int:
    """The position of a stage that a scenario names."""
    names = [name.lower() for name in model.stages]
    if stage.lower() not in names:
        raise InputError(unknown("stage", stage, model.stages))
    return names.index(stage.lower())


def founder(model: Physiology, traits: Traits, step: float, stage: int, group: Founders) -> tuple[Floats, float]:
    """The state and age of a founder."""
    if stage == 0 and group.length is None and group.age is None:
        return first_born(model, _culture(traits), traits), 0.0
    life = reared(model, traits, step)
    name, unit = model.stages[stage], model.length_unit
    rows = np.flatnonzero((life.stage == stage) & (life.hazard < 20))
    if not rows.size:
        raise InputError(f"with these parameters no animal becomes {name}")
    reached = functools.partial(_has_reached, stage, "age", 0.0)
    for measure, wanted, suffix in (("length", group.length, unit), ("age", group.age, "d")):
        if wanted is not None:
            values = getattr(life, measure)
            low, high = values[max(0, rows[0] - 1)], values[min(rows[-1] + 1, len(values) - 1)]
            if not low * (1 - _LEEWAY * (stage <= model.unhatched_stages)) <= wanted <= high:
                raise InputError(f"the {measure} of one {name} is {low:.4g} to {high:.4g} {suffix}, not {wanted:g}")
            reached = functools.partial(_has_reached, stage, measure, wanted)
    return _first_moment(model, traits, life, reached)


def _has_reached(stage: int, measure: str, wanted: float, life: Life) -> np.ndarray:
    return (life.stage >= stage) & (getattr(life, measure) >= wanted)


def _culture(traits: Traits) -> Conditions:
    return Conditions(traits.reference_temperature, 1.0, (0.0,) * len(traits.chemicals))


@functools.lru_cache(maxsize=2)
def reared(model: Physiology, traits: Traits, step: float) -> Life:
    """A life in the culture."""
    return follow(model, traits, _culture(traits), lifetime_ages(step))


@functools.lru_cache(maxsize=2)
def exchange_scale(model: Physiology, traits: Traits, step: float) -> float:
    """The largest factor that size puts on the exchange of a chemical, doubled for those that are stunted or shrunk."""
    states = reared(model, traits, step).states[:, : len(model.variables)]
    ages = np.unique(np.geomspace(1, len(states), 12).astype(int)) - 1
    with np.errstate(all="ignore"):
        seen = [
            model.rates(model.state(*row), _culture(traits), Effect(), 0.0, traits.body).kinetics
            for row in states[ages]
        ]
    return 2 * float(np.nanmax([(each.uptake, each.elimination) for each in seen]))


def _first_moment(
    model: Physiology, traits: Traits, life: Life, reached: Callable[[Life], np.ndarray]
) -> tuple[Floats, float]:
    """Close in on the moment by following the step that holds it again in finer steps."""
    for finer in (True, True, False):
        row = int(np.argmax(reached(life))) if reached(life).any() else len(life.age) - 1
        if finer and row > 0:
            ages = life.age[row - 1] + (life.age[row] - life.age[row - 1]) * np.linspace(0, 2, 2001)
            life = follow(model, traits, _culture(traits), ages, life.states[row - 1])
    return life.states[row].copy(), float(life.age[row])
