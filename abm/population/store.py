"""The column store.

Columns are cut into blocks of LANES animals, and a block holds all its columns one after another. The
compiler can then see that columns do not overlap and use vector instructions, and a run touches only the
memory of the animals that it has. What a step seldom reads lies in plain arrays beside the blocks, out of the cache.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.arrays import Floats, Integers
from abm.physiology.compiling import equation, routine
from abm.physiology.step import state_size
from abm.physiology.toxicology import Animal
from abm.physiology.tuples import load, prefetch, save

_LANE_BITS = 6
LANES = 1 << _LANE_BITS
HERE = 8 * LANES  # where the scratch space has the conditions of each animal's layer
_CACHE_LINE = 8  # floats


class FateCounters(NamedTuple):
    """The columns that the engine keeps in front of the physiology's."""

    allowance: float  # the hazard that the animal can still survive; negative once it is dead
    eggs: float  # progress towards its next offspring


ALLOWANCE, EGGS, STATE = (column * LANES for column in range(len(FateCounters._fields) + 1))
ANY_COUNTERS = FateCounters(0.0, 0.0)


class Litter(NamedTuple):
    """The young that one mother had in a step."""

    mother: float  # her position
    young: float
    eldest: float  # its age at the end of the step, d
    spacing: float  # d between one and the next


ANY_LITTER = Litter(0.0, 0.0, 0.0, 0.0)

# Each agent stands for `scale` animals.
LEDGER = np.dtype(
    [(name, np.int64) for name in ("animals", "serial", "step", "row", "agent_steps", "mothers", "dead")]
    + [(name, np.float64) for name in ("scale", "stock", "appetite", "hatched", "extinct_on", "thinned_on", "lost_on")],
    align=True,
)


class Store(NamedTuple):
    """The animals of one population, and the scratch space for a step."""

    blocks: Floats
    keys: NDArray[np.uint64]
    serials: Integers  # identity for life
    birthdays: Floats
    vigours: Floats  # empty where all animals are alike
    levels: Floats  # its layer, plus how far down in that it is; empty without a soil column
    pools: Floats  # the food of each layer
    claims: Floats  # on the shared food, per day
    ledger: Any  # one LEDGER record
    scratch: Floats  # columns for the block in hand
    litters: Floats  # a Litter and her state, for each mother of this step
    dead: Integers  # positions of those who died in this step


def _aligned(size: int) -> Floats:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    raw = np.empty(size + _CACHE_LINE)
    return raw[-raw.ctypes.data // raw.itemsize % _CACHE_LINE :][:size]


def new_store(variables: int, most_agents: int, varied: bool, layers: int = 0) -> Store:
    """Room for a step's dead and newborns beside the living. Memory is not taken until it is used."""
    room = (2 * most_agents // LANES + 2) * LANES
    return Store(
        blocks=_aligned(room * (len(FateCounters._fields) + variables)),
        keys=np.empty(room, np.uint64),
        serials=np.empty(room, np.int64),
        birthdays=_aligned(room),
        vigours=_aligned(room * varied),
        levels=_aligned(room * (layers > 0)),
        pools=np.zeros((layers, 4)),
        claims=_aligned(room),
        ledger=np.zeros(1, LEDGER),
        scratch=_aligned(HERE + (5 + variables) * LANES * (layers > 0)),
        litters=np.empty((most_agents + LANES, len(Litter._fields) + variables)),
        dead=np.empty(room, np.int64),
    )


@equation
def columns(state_template: Animal) -> int:
    """How many columns a block has."""
    return STATE // LANES + state_size(state_template)


@equation
def place(state_template: Animal, position: Any) -> Any:
    """Where an animal's first column is in `blocks`."""
    return (position >> _LANE_BITS) * (columns(state_template) * LANES) + (position & (LANES - 1))


@equation
def extent(state_template: Animal, block: int, first: int, last: int) -> tuple[int, int, int]:
    """Where a block starts in `blocks`, and which of its lanes lie between two positions."""
    return block * columns(state_template) * LANES, max(first - block * LANES, 0), min(last - block * LANES, LANES)


@equation
def fetch_ahead(store: Store, state_template: Animal, start: int, first_column: int) -> None:
    """Start loading the block after the one at `start`: the processor does not foresee the jumps between columns."""
    following = start + columns(state_template) * LANES
    for offset in range(
        first_column, STATE + (len(state_template.body) + len(state_template.internal)) * LANES, _CACHE_LINE
    ):
        prefetch(store.blocks, following + offset)


@equation
def animal_at(store: Store, state_template: Animal, position: int) -> Animal:
    """The state of one animal."""
    return load(state_template, store.blocks, place(state_template, position) + STATE, LANES)


@equation
def vigour_at(store: Store, position: Any) -> float:
    """One animal's assimilation capacity over the mean."""
    return store.vigours[position] if len(store.vigours) else 1.0


@equation
def is_dead(store: Store, state_template: Animal, position: int) -> bool:
    """Whether an animal only waits to be swept away."""
    return store.blocks[place(state_template, position)] < 0.0


@equation
def mark_dead(store: Store, state_template: Animal, position: int) -> None:
    """Mark an animal for removal."""
    ledger = store.ledger[0]
    store.blocks[place(state_template, position)] = -1.0
    store.dead[ledger.dead] = position
    ledger.dead += 1


@routine
def remove_dead(store: Store, state_template: Animal) -> None:
    """Fill the places of the dead with animals from the end."""
    ledger = store.ledger[0]
    for gap in store.dead[: ledger.dead]:
        while ledger.animals > 0 and is_dead(store, state_template, ledger.animals - 1):
            ledger.animals -= 1
        if gap < ledger.animals:
            ledger.animals -= 1
            last = ledger.animals
            whole = load((ANY_COUNTERS, state_template), store.blocks, place(state_template, last), LANES)
            save(whole, store.blocks, place(state_template, gap), LANES)
            store.keys[gap] = store.keys[last]
            store.serials[gap] = store.serials[last]
            store.birthdays[gap] = store.birthdays[last]
            if len(store.vigours):
                store.vigours[gap] = store.vigours[last]
            if len(store.levels):
                store.levels[gap] = store.levels[last]
    ledger.dead = 0
