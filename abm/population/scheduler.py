"""The order of events in a step, compiled as one loop.

1. Environment: renewal, then the ration; temperature, concentration and density for the step.
2. Feeding: all state their appetite, and the pool is shared in proportion.
3. Physiology: all live through the step under the same conditions.
4. Deaths.
5. Births. The young then feed, live and risk death for the part of the step that was theirs.
6. At the end of a day: movement, where the soil has layers, and collection.
"""

import math
from typing import Any

import numpy as np

from abm.arrays import Floats, Integers
from abm.environment.timeline import Timeline, conditions_at, crowd_in_step, serve
from abm.environment.vessel import graze
from abm.physiology.chance import branch
from abm.physiology.compiling import equation, kernel
from abm.physiology.model import Physiology
from abm.physiology.toxicology import Animal, Traits
from abm.physiology.tuples import load
from abm.population.advance import Turn, advance, claim_food
from abm.population.births import append, fresh_counters, fresh_vigour, give_birth, split
from abm.population.census import EATEN, SUPPLIED, WASHED_OUT, Plan, count_hatched, take_census
from abm.population.layers import deplete_layers, graze_layers, move, ration_newborns, serve_layers, warmest
from abm.population.store import Store, remove_dead

MOST_ANIMALS = 1e280  # a little below the largest number there is
_WORK_PER_CALL = 20_000_000  # agent-steps, after which Python gets a turn to show progress or stop


@kernel
def add_founders(
    model: Physiology,
    state_template: Animal,
    plan: Plan,
    store: Store,
    key: np.uint64,
    states: Floats,
    ages: Floats,
    counts: Integers,
) -> None:
    """Put the founders in."""
    for group in range(len(counts)):
        animal = load(state_template, states, group * states.shape[1], 1)
        for member in range(counts[group]):
            own = branch(branch(key, group), member)
            append(store, animal, fresh_counters(own), fresh_vigour(own, plan), own, -ages[group])


@kernel
def run_steps(
    model: Physiology,
    traits: Traits,
    state_template: Animal,
    timeline: Timeline,
    plan: Plan,
    store: Store,
    table: Floats,
    until: int,
    recount: int,
) -> None:
    """Drop the animals that were removed, take census `recount` again unless it is −1, and step on."""
    ledger = store.ledger[0]
    remove_dead(store, state_template)
    _note_extinction(timeline, plan, store)
    if recount >= 0:
        take_census(model, traits, state_template, timeline, plan, store, table[recount])
    pause = ledger.agent_steps + _WORK_PER_CALL
    while ledger.step < until and ledger.agent_steps < pause and ledger.animals * ledger.scale < MOST_ANIMALS:
        row = table[ledger.row]
        ledger.agent_steps += ledger.animals
        _step(model, traits, state_template, timeline, plan, store, row)
        due = timeline.census[ledger.step] >= 0
        ledger.step += 1
        _note_extinction(timeline, plan, store)
        if due:
            move(timeline.column, model, traits, state_template, store)
            take_census(model, traits, state_template, timeline, plan, store, row)
            ledger.row += 1


@equation
def _step(
    model: Physiology, traits: Traits, state_template: Animal, timeline: Timeline, plan: Plan, store: Store, row: Floats
) -> None:
    ledger = store.ledger[0]
    step, sharing = ledger.step, timeline.shared_food
    days = timeline.edges[step + 1] - timeline.edges[step]
    hatched = count_hatched(model, traits, state_template, plan, store) if timeline.space < math.inf else 0.0
    if not plan.periodic:  # a matrix is given the number at the start of its period
        hatched, ledger.hatched = crowd_in_step(timeline, step, hatched, ledger.hatched), hatched
    column, food, elders = timeline.column, timeline.food[step], ledger.animals
    everybody, young = Turn(0, math.inf, column), Turn(elders, timeline.edges[step + 1], column)
    shared = warmest(column, conditions_at(timeline, step, state_template.internal, food, hatched), step)
    serve_layers(column, timeline, store, row)
    if sharing:
        hoped = shared._replace(food=_serve_pool(column, timeline, store, row))
        ledger.appetite = claim_food(model, traits, state_template, store, hoped, everybody) * ledger.scale / days
        shared = shared._replace(food=_graze_pool(column, timeline, store, days, row))
        graze_layers(column, timeline, store, row)

    _eat(column, store, advance(model, traits, state_template, plan, store, shared, everybody, sharing, row), row)
    if ledger.mothers > 0:
        give_birth(model, traits, state_template, plan, store, shared, young.day, row)
    if ledger.animals > elders and not plan.periodic:
        if sharing:
            wanted = claim_food(model, traits, state_template, store, shared, young) * ledger.scale
            shared = shared._replace(food=min(shared.food, ledger.stock / (wanted + 1e-300)))
            ration_newborns(column, store)
        _eat(column, store, advance(model, traits, state_template, plan, store, shared, young, sharing, row), row)
    remove_dead(store, state_template)
    split(state_template, plan, store, row)


@equation
def _serve_pool(column: Any, timeline: Timeline, store: Store, row: Floats) -> float:
    """Returns the food level to expect. Layers have pools of their own."""
    if column is not None:
        return 0.0
    ledger = store.ledger[0]
    ledger.stock, poured_away, expected = serve(timeline, ledger.step, ledger.stock, ledger.appetite)
    row[SUPPLIED] += timeline.ration[ledger.step]
    row[WASHED_OUT] += poured_away
    return expected


@equation
def _graze_pool(column: Any, timeline: Timeline, store: Store, days: float, row: Floats) -> float:
    """Returns the food level that all get."""
    if column is not None:
        return 0.0
    ledger = store.ledger[0]
    grazing = graze(timeline.pool, ledger.stock, ledger.appetite, days)
    ledger.stock = grazing.offered
    row[SUPPLIED] += grazing.supplied
    row[WASHED_OUT] += grazing.removed
    return grazing.response


@equation
def _eat(column: Any, store: Store, eaten: float, row: Floats) -> None:
    ledger = store.ledger[0]
    row[EATEN] += eaten * ledger.scale
    ledger.stock = max(0.0, ledger.stock - eaten * ledger.scale)
    deplete_layers(column, store)


@equation
def _note_extinction(timeline: Timeline, plan: Plan, store: Store) -> None:
    ledger = store.ledger[0]
    if ledger.animals * ledger.scale <= plan.extinction_threshold:
        ledger.extinct_on = min(ledger.extinct_on, timeline.edges[ledger.step])
    if ledger.animals == 0 and ledger.scale > 1.0:
        ledger.lost_on = min(ledger.lost_on, timeline.edges[ledger.step])
