"""One step in the life of one animal: the midpoint rule, then the physiology's own rules."""

from typing import Any

import numpy as np

from abm.arrays import Floats
from abm.physiology.common import only_if
from abm.physiology.compiling import equation
from abm.physiology.model import EVENLY, Conditions, Physiology, Step
from abm.physiology.toxicology import Animal, Traits, effect_of, equilibrated, killing, tolerate, uptake
from abm.physiology.tuples import moved, replaced

OWN_APPETITE = -1.0


@equation
def own_conditions(shared: Conditions, days: float, vigour: float, random_key: np.uint64) -> Conditions:
    """The conditions that all share, with what is one animal's own."""
    return shared._replace(step=days, vigour=vigour, luck=random_key)


@equation
def _all_rates(model: Physiology, animal: Animal, conditions: Conditions, claim: float, traits: Traits) -> Any:
    effect = effect_of(animal.internal, conditions.temperature, traits)
    appetite = model.appetite(animal.body, conditions, effect, traits.body) if claim < 0.0 else claim
    intake = conditions.food * appetite
    rates = model.rates(animal.body, conditions, effect, intake, traits.body)
    return rates, uptake(animal.internal, rates.kinetics, conditions, traits), effect, intake


@equation
def halfway(model: Physiology, animal: Animal, conditions: Conditions, claim: float, traits: Traits) -> Animal:
    """The state in the middle of the step."""
    start = Animal(animal.body, equilibrated(animal.internal, conditions, traits), animal.peak_threshold_hazard)
    rates, exchange, _, _ = _all_rates(model, start, conditions, claim, traits)
    half = 0.5 * conditions.step
    internal = equilibrated(moved(start.internal, exchange, half), conditions, traits)
    return Animal(moved(start.body, rates.change, half), internal, start.peak_threshold_hazard)


@equation
def appetite_over_step(model: Physiology, animal: Animal, conditions: Conditions, traits: Traits) -> float:
    """What the animal would eat per day in this step if food were ample: its claim on a shared pool."""
    middle = halfway(model, animal, conditions, OWN_APPETITE, traits)
    effect = effect_of(middle.internal, conditions.temperature, traits)
    return model.appetite(middle.body, conditions, effect, traits.body)


@equation
def live(model: Physiology, animal: Animal, conditions: Conditions, claim: float, traits: Traits) -> Step:
    """Live through `conditions.step` days. `claim` is from `appetite_over_step`, or OWN_APPETITE."""
    days = conditions.step
    middle = halfway(model, animal, conditions, claim, traits)
    rates, exchange, effect, intake = _all_rates(model, middle, conditions, claim, traits)
    poisoning = rates.kinetics.exposed * killing(middle.internal, conditions.temperature, traits)
    body = moved(animal.body, rates.change, days)
    step = Step(body, rates.offspring * days, rates.hazard * days, poisoning * days, 0.0, EVENLY, intake * days)
    step = model.rules(animal.body, step, conditions, effect, traits.body)
    internal = equilibrated(moved(animal.internal, exchange, days), conditions, traits)
    return Step(
        Animal(step.animal, internal, animal.peak_threshold_hazard),
        step.offspring,
        step.background,
        step.toxicant,
        step.starvation,
        step.released,
        step.eaten,
    )


@equation
def live_expecting(model: Physiology, animal: Animal, conditions: Conditions, claim: float, traits: Traits) -> Any:
    """A step for methods that follow the chance of being alive. Returns it, the new state, and the whole hazard."""
    step = live(model, animal, conditions, claim, traits)
    after, intolerance = tolerate(step.animal, traits) if traits.individual_tolerance else (step.animal, 0.0)
    return step, after, step.background + step.toxicant + step.starvation + intolerance


@equation
def young_of(model: Physiology, mother: Animal, conditions: Conditions, traits: Traits) -> Animal:
    """A newborn, clean unless its mother passes her internal concentrations on."""
    internal, peak_threshold_hazard = mother.internal, mother.peak_threshold_hazard
    for position in range(len(internal)):
        internal = replaced(internal, position, only_if(traits.maternal_transfer, internal[position]))
        peak_threshold_hazard = replaced(peak_threshold_hazard, position, 0.0)
    return Animal(model.newborn(mother.body, conditions, traits.body), internal, peak_threshold_hazard)


@equation
def state_size(state_template: Animal) -> int:
    """How many numbers an animal's state has."""
    return len(state_template.body) + len(state_template.internal) + len(state_template.peak_threshold_hazard)


def blank(model: Physiology, traits: Traits) -> Animal:
    """An animal with default values, which tells a kernel the shape of the state."""
    clean = (0.0,) * len(traits.chemicals)
    return Animal(model.state(*map(float, model.state())), clean, clean)


def first_born(model: Physiology, conditions: Conditions, traits: Traits) -> Floats:
    """The state, as a flat row, of one newly born to a well-fed and unexposed mother."""
    clean = blank(model, traits)
    mother = model.first_mother(traits.body) if model.first_mother else clean.body
    return np.array([*model.newborn(mother, conditions, traits.body), *clean.internal, *clean.peak_threshold_hazard])


def hatchling(model: Physiology, traits: Traits) -> Floats:
    """The same, once it has left any egg."""
    row, size = first_born(model, Conditions(traits.reference_temperature, 1.0), traits), len(model.variables)
    row[:size] = model.hatched(model.state(*row[:size]), traits.body)
    return row
