"""The column store.

Columns are cut into blocks of LANES animals, and a block holds all its columns one after another. The
compiler can then see that columns do not overlap and use vector instructions, and a run touches only the
memory of the animals that it has.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.physiology.compiling import equation, routine
from abm.physiology.step import Floats
from abm.physiology.toxicology import Animal
from abm.physiology.tuples import load, prefetch, save

LANES = 64
_CACHE_LINE = 8  # floats
Integers = NDArray[np.int64]


class Lot(NamedTuple):
    """The columns that the engine keeps in front of the physiology's."""

    allowance: float  # the hazard that the animal can still survive; negative once it is dead
    eggs: float  # progress towards its next offspring
    vigour: float
    span: float  # d that it lives in this step: infinite, except in the step of its birth
    claim: float  # on the shared food, per day


ALLOWANCE, EGGS, VIGOUR, SPAN, CLAIM, STATE = (column * LANES for column in range(len(Lot._fields) + 1))
ANY_LOT = Lot(0.0, 0.0, 0.0, 0.0, 0.0)


class Litter(NamedTuple):
    """The young that one mother had in a step."""

    mother: float  # her position
    young: float
    eldest: float  # its age at the end of the step, d
    spacing: float  # d between one and the next


ANY_LITTER = Litter(0.0, 0.0, 0.0, 0.0)

LEDGER = np.dtype(
    [(name, np.int64) for name in ("animals", "serial", "step", "row", "agent_steps", "mothers", "doomed")]
    + [(name, np.float64) for name in ("scale", "stock", "appetite", "extinct_on", "thinned_on", "lost_on")],
    align=True,
)


class Store(NamedTuple):
    """The animals of one population, and the scratch space for a step."""

    blocks: Floats
    keys: NDArray[np.uint64]
    serials: Integers  # identity for life
    birthdays: Floats
    ledger: Any  # one LEDGER record
    scratch: Floats  # eight columns, for the block in hand
    litters: Floats  # a Litter and her state, for each mother of this step
    doomed: Integers  # positions of those who died in this step


def new_store(variables: int, most_agents: int) -> Store:
    """Room for a step's dead and newborns beside the living. Memory is not taken until it is used."""
    room = (2 * most_agents // LANES + 2) * LANES
    raw = np.empty(room * (len(Lot._fields) + variables) + 8)
    aligned = raw[-raw.ctypes.data % 64 // 8 :][: len(raw) - 8]
    return Store(
        aligned,
        np.empty(room, np.uint64),
        np.empty(room, np.int64),
        np.empty(room),
        np.zeros(1, LEDGER),
        np.empty(8 * LANES),
        np.empty((most_agents + LANES, len(Litter._fields) + variables)),
        np.empty(room, np.int64),
    )


@equation
def columns(like: Animal) -> int:
    """How many columns a block has."""
    return STATE // LANES + len(like.body) + 2 * len(like.internal)


@equation
def place(like: Animal, position: Any) -> Any:
    """Where an animal's first column is in `blocks`."""
    return (position >> 6) * (columns(like) * LANES) + (position & (LANES - 1))


@equation
def extent(like: Animal, block: int, first: int, last: int) -> tuple[int, int, int]:
    """Where a block starts in `blocks`, and which of its lanes lie between two positions."""
    return block * columns(like) * LANES, max(first - block * LANES, 0), min(last - block * LANES, LANES)


@equation
def fetch_ahead(store: Store, like: Animal, start: int, columns_of_lot: int) -> None:
    """Start loading the block after the one at `start`: the processor does not foresee the jumps between columns."""
    following = start + columns(like) * LANES
    for offset in range(0, columns_of_lot * LANES, _CACHE_LINE):
        prefetch(store.blocks, following + offset)
    for offset in range(STATE, STATE + (len(like.body) + len(like.internal)) * LANES, _CACHE_LINE):
        prefetch(store.blocks, following + offset)


@equation
def animal_at(store: Store, like: Animal, position: int) -> Animal:
    """The state of one animal."""
    return load(like, store.blocks, place(like, position) + STATE, LANES)


@equation
def is_dead(store: Store, like: Animal, position: int) -> bool:
    """Whether an animal only waits to be swept away."""
    return store.blocks[place(like, position)] < 0.0


@equation
def doom(store: Store, like: Animal, position: int) -> None:
    """Mark an animal for removal."""
    ledger = store.ledger[0]
    store.blocks[place(like, position)] = -1.0
    store.doomed[ledger.doomed] = position
    ledger.doomed += 1


@routine
def sweep(store: Store, like: Animal) -> None:
    """Fill the places of the dead with animals from the end."""
    ledger = store.ledger[0]
    for gap in store.doomed[: ledger.doomed]:
        while ledger.animals > 0 and is_dead(store, like, ledger.animals - 1):
            ledger.animals -= 1
        if gap < ledger.animals:
            ledger.animals -= 1
            last = ledger.animals
            whole = load((ANY_LOT, like), store.blocks, place(like, last), LANES)
            save(whole, store.blocks, place(like, gap), LANES)
            store.keys[gap] = store.keys[last]
            store.serials[gap] = store.serials[last]
            store.birthdays[gap] = store.birthdays[last]
    ledger.doomed = 0
