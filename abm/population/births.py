"""Adding animals, and keeping their number within bounds by sampling."""

import numpy as np

from abm.arrays import Floats
from abm.physiology.chance import branch, normal, uniform
from abm.physiology.compiling import equation, routine
from abm.physiology.elementary import exp, log
from abm.physiology.model import Conditions, Physiology
from abm.physiology.step import own_conditions, young_of
from abm.physiology.toxicology import Animal, Traits
from abm.physiology.tuples import load, prefetch, save
from abm.population.census import BIRTHS, RESAMPLED, Plan
from abm.population.store import (
    ANY_COUNTERS,
    ANY_LITTER,
    LANES,
    STATE,
    FateCounters,
    Litter,
    Store,
    extent,
    is_dead,
    mark_dead,
    place,
    vigour_at,
)

# Labels for draws from an animal's key. Step numbers take those from 0 up.
_ALLOWANCE, _EGGS, _VIGOUR, _CHILD, _NEXT, _SAMPLING, _LITTER = range(-3, -10, -1)


@equation
def fresh_counters(key: np.uint64) -> FateCounters:
    """A lifetime's random draws. The egg counter starts anywhere, or every first birth would come half an egg late."""
    return FateCounters(-log(uniform(key, _ALLOWANCE)), uniform(key, _EGGS))


@equation
def fresh_vigour(key: np.uint64, plan: Plan) -> float:
    """Log-normal, with a mean of 1."""
    return exp(plan.spread * (normal(key, _VIGOUR) - plan.spread / 2)) if plan.spread > 0.0 else 1.0


@equation
def append(
    store: Store, animal: Animal, fate_counters: FateCounters, vigour: float, key: np.uint64, birthday: float
) -> None:
    """Add one animal."""
    ledger = store.ledger[0]
    position = ledger.animals
    save((fate_counters, animal), store.blocks, place(animal, position), LANES)
    ledger.animals += 1
    ledger.serial += 1
    store.keys[position], store.serials[position], store.birthdays[position] = key, ledger.serial, birthday
    if len(store.vigours):
        store.vigours[position] = vigour


@equation
def _next_child_key(store: Store, position: int) -> np.uint64:
    key = store.keys[position]
    store.keys[position] = branch(key, _NEXT)
    return branch(key, _CHILD)


@equation
def _sampling_draw(store: Store, position: int, label: int) -> float:
    return uniform(branch(store.keys[position], label), store.ledger[0].step)


@equation
def _litter(store: Store, number: int) -> Litter:
    return load(ANY_LITTER, store.litters, store.litters.shape[1] * number, 1)


@equation
def _complete_newborns(state_template: Animal, plan: Plan, store: Store, last: int) -> None:
    """Complete the newborns up to `last`, which have their keys, states and birthdays, in a vector loop."""
    ledger = store.ledger[0]
    first, serial = ledger.animals, ledger.serial + 1
    for block in range(first // LANES, (last + LANES - 1) // LANES):
        start, low, high = extent(state_template, block, first, last)
        for lane in range(low, high):
            position = np.uint64(block * LANES + lane)
            save(fresh_counters(store.keys[position]), store.blocks, start + lane, LANES)
            store.serials[position] = serial + block * LANES + lane - first
    for newborn in range(first, last if len(store.vigours) else first):
        store.vigours[np.uint64(newborn)] = fresh_vigour(store.keys[np.uint64(newborn)], plan)
    ledger.animals, ledger.serial = last, serial - 1 + last - first


@routine
def give_birth(
    model: Physiology,
    traits: Traits,
    state_template: Animal,
    plan: Plan,
    store: Store,
    shared: Conditions,
    day: float,
    row: Floats,
) -> None:
    """Add this step's young. If there is no room, keep a random share of young and old alike."""
    ledger = store.ledger[0]
    elders, births = ledger.animals, 0.0
    for number in range(ledger.mothers):
        births += _litter(store, number).young
    row[BIRTHS] += births * ledger.scale
    total = elders - ledger.dead + births
    kept = 1.0 if total <= plan.max_agents else 0.5 * plan.max_agents / total

    count, room = elders, len(store.keys)
    for number in range(ledger.mothers):
        litter, parent = load((ANY_LITTER, state_template), store.litters, store.litters.shape[1] * number, 1)
        mother = int(litter.mother)
        prefetch(store.keys, int(_litter(store, min(number + 16, ledger.mothers - 1)).mother))
        rank = 0.0 if kept == 1.0 else _sampling_draw(store, mother, _LITTER) / kept
        while rank < litter.young and count < room:
            key, at = _next_child_key(store, mother), place(state_template, count)
            child = young_of(model, parent, own_conditions(shared, shared.step, 1.0, key), traits)
            save(child, store.blocks, at + STATE, LANES)
            store.birthdays[np.uint64(count)] = day - max(0.0, litter.eldest - np.floor(rank) * litter.spacing)
            store.keys[np.uint64(count)] = key
            if len(store.levels):
                store.levels[count] = store.levels[mother]
            count, rank = count + 1, rank + 1.0 / kept
    _complete_newborns(state_template, plan, store, count)
    ledger.mothers = 0

    if kept < 1.0:
        for elder in range(elders):
            if not is_dead(store, state_template, elder) and _sampling_draw(store, elder, _SAMPLING) > kept:
                mark_dead(store, state_template, elder)
        ledger.scale *= total / max(1, ledger.animals - ledger.dead)
        ledger.thinned_on = min(ledger.thinned_on, day)


@routine
def split(state_template: Animal, plan: Plan, store: Store, row: Floats) -> None:
    """Copy the animals of a dwindling sample, so that a crash is not taken for extinction."""
    ledger = store.ledger[0]
    while ledger.scale > 1.0 and 0 < ledger.animals < plan.max_agents // 8:
        before, factor = ledger.animals, min(2.0, ledger.scale)
        for position in range(before):
            key = _next_child_key(store, position)
            if uniform(key, _SAMPLING) < factor - 1.0:
                old, animal = load((ANY_COUNTERS, state_template), store.blocks, place(state_template, position), LANES)
                fate_counters = FateCounters(-log(uniform(key, _ALLOWANCE)), old.eggs)
                append(store, animal, fate_counters, vigour_at(store, position), key, store.birthdays[position])
                if len(store.levels):
                    store.levels[ledger.animals - 1] = store.levels[position]
        if factor < 2.0:  # back to real animals, of which there must be a whole number
            row[RESAMPLED] += ledger.animals - before * ledger.scale
        ledger.scale /= factor
