"""The collectors: one row of counts and totals for each census."""

from typing import NamedTuple

from abm.environment.timeline import Timeline
from abm.physiology.compiling import routine
from abm.physiology.model import Physiology
from abm.physiology.step import Floats
from abm.physiology.toxicology import Animal, Traits
from abm.population.store import Store, animal_at

CAUSES = ("background", "toxicant", "starvation", "removed")
SIZE_BINS = 24

# Flows are summed since the census before; stocks are as they stand. Stages and sizes follow them.
FLOWS = (
    "births",
    *(f"deaths_{cause}" for cause in CAUSES),
    "resampled",
    "food_supplied",
    "food_eaten",
    "food_removed",
)
STOCKS = ("abundance", "hatched", "biomass", "length", "internal", "crowding_stress", "food_left")
COLUMNS = (*FLOWS, *STOCKS)
BIRTHS, BACKGROUND, TOXICANT, STARVATION, REMOVED, RESAMPLED, SUPPLIED, EATEN, WASHED_OUT = range(len(FLOWS))
ABUNDANCE, HATCHED, BIOMASS, LENGTH, INTERNAL, CROWDING, FOOD_LEFT, STAGES = range(len(FLOWS), len(COLUMNS) + 1)


class Plan(NamedTuple):
    """How a population is sampled and measured."""

    max_agents: int
    spread: float  # standard deviation of log vigour
    extinction_threshold: float
    stages: int
    unhatched_stages: int
    size_cuts: Floats
    bin_width: float
    periodic: bool  # births and deaths come all at once at the end of a step, as in a matrix


def census_width(plan: Plan) -> int:
    """The number of columns in a census."""
    return STAGES + plan.stages + len(plan.size_cuts) + 1 + SIZE_BINS


@routine
def take_census(
    model: Physiology, traits: Traits, like: Animal, timeline: Timeline, plan: Plan, store: Store, row: Floats
) -> None:
    """Count and measure everybody. Length and internal concentration are totals over the hatched."""
    ledger = store.ledger[0]
    classes = STAGES + plan.stages
    bins = classes + len(plan.size_cuts) + 1
    for column in range(ABUNDANCE, len(row)):
        row[column] = 0.0
    hatched = biomass = length = internal = 0.0
    for position in range(ledger.animals):
        animal = animal_at(store, like, position)
        look = model.observe(animal.body, traits.body)
        row[STAGES + min(max(look.stage, 0), plan.stages - 1)] += 1.0
        biomass += look.biomass
        if look.stage >= plan.unhatched_stages:
            hatched += 1.0
            length += look.length
            internal += animal.internal[0]
            size_class = 0
            for cut in plan.size_cuts:
                size_class += look.length >= cut
            row[classes + size_class] += 1.0
            row[bins + min(max(int(look.length / plan.bin_width), 0), SIZE_BINS - 1)] += 1.0
    row[ABUNDANCE], row[HATCHED], row[BIOMASS] = ledger.animals, hatched, biomass
    row[LENGTH], row[INTERNAL] = length, internal
    for column in range(ABUNDANCE, len(row)):
        row[column] *= ledger.scale
    row[CROWDING] = model.crowding(row[HATCHED] / timeline.space, traits.body)
    row[FOOD_LEFT] = ledger.stock


@routine
def count_hatched(model: Physiology, traits: Traits, like: Animal, plan: Plan, store: Store) -> float:
    """The animals that crowd each other."""
    ledger = store.ledger[0]
    hatched = ledger.animals
    if plan.unhatched_stages > 0:
        for position in range(ledger.animals):
            hatched -= model.observe(animal_at(store, like, position).body, traits.body).stage < plan.unhatched_stages
    return hatched * ledger.scale
