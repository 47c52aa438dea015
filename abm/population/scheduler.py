"""The order of events in a step, compiled as one loop.

1. Environment: renewal, then the ration; temperature, concentration and density for the step.
2. Feeding: all state their appetite, and the pool is shared in proportion.
3. Physiology: all live through the step under the same conditions.
4. Deaths.
5. Births. The young then feed, live and risk death for the part of the step that was theirs.
6. Collection, if a census is due.
"""

import math

import numpy as np

from abm.arrays import Floats, Integers
from abm.environment.timeline import Timeline, conditions_at, crowd_in_step, serve
from abm.environment.vessel import graze
from abm.physiology.chance import branch
from abm.physiology.compiling import equation, kernel
from abm.physiology.model import Physiology
from abm.physiology.toxicology import Animal, Traits
from abm.physiology.tuples import load
from abm.population.advance import EVERYBODY, Turn, advance, claim_food
from abm.population.births import append, fresh_counters, fresh_vigour, give_birth, split
from abm.population.census import EATEN, SUPPLIED, WASHED_OUT, Plan, count_hatched, take_census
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
    food = timeline.food[step]
    if sharing:
        stock, poured_away, expected = serve(timeline, step, ledger.stock, ledger.appetite)
        hoped = conditions_at(timeline, step, state_template.internal, expected, hatched)
        ledger.appetite = claim_food(model, traits, state_template, store, hoped, EVERYBODY) * ledger.scale / days
        grazing = graze(timeline.pool, stock, ledger.appetite, days)
        food, ledger.stock = grazing.response, grazing.offered
        row[SUPPLIED] += timeline.ration[step] + grazing.supplied
        row[WASHED_OUT] += poured_away + grazing.removed

    elders = ledger.animals
    young = Turn(elders, timeline.edges[step + 1])
    shared = conditions_at(timeline, step, state_template.internal, food, hatched)
    _eat(store, advance(model, traits, state_template, plan, store, shared, EVERYBODY, sharing, row), row)
    if ledger.mothers > 0:
        give_birth(model, traits, state_template, plan, store, shared, young.day, row)
    if ledger.animals > elders and not plan.periodic:
        if sharing:
            wanted = claim_food(model, traits, state_template, store, shared, young) * ledger.scale
            shared = conditions_at(
                timeline, step, state_template.internal, min(food, ledger.stock / (wanted + 1e-300)), hatched
            )
        _eat(store, advance(model, traits, state_template, plan, store, shared, young, sharing, row), row)
    remove_dead(store, state_template)
    split(state_template, plan, store, row)


@equation
def _eat(store: Store, eaten: float, row: Floats) -> None:
    ledger = store.ledger[0]
    row[EATEN] += eaten * ledger.scale
    ledger.stock = max(0.0, ledger.stock - eaten * ledger.scale)


@equation
def _note_extinction(timeline: Timeline, plan: Plan, store: Store) -> None:
    ledger = store.ledger[0]
    if ledger.animals * ledger.scale <= plan.extinction_threshold:
        ledger.extinct_on = min(ledger.extinct_on, timeline.edges[ledger.step])
    if ledger.animals == 0 and ledger.scale > 1.0:
        ledger.lost_on = min(ledger.lost_on, timeline.edges[ledger.step])
