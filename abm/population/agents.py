"""Mesa agents whose attributes are windows on the column store."""

from typing import Any, Protocol

import mesa
import numpy as np

from abm.physiology.model import Look
from abm.population import census
from abm.population.layers import depths_of, levels_of
from abm.population.simulation import Simulation
from abm.population.store import LANES, STATE, place, vigour_at
from abm.scenario.scenario import Scenario


class Home(Protocol):
    """What an agent needs of its population."""

    setup: Scenario
    simulation: Simulation

    def _admit(self, agent: "Animal") -> int: ...

    def _position(self, serial: int) -> int | None: ...

    def _release(self, serial: int) -> None: ...


class Animal(mesa.Agent):
    """One animal. The physiology's state variables are attributes too, and can be set.

    Subclass it and define `step()` to add behaviour; it is called once a day. Calling the class with a
    population adds a newborn to it.
    """

    model: Home

    def __init__(self, model: Home) -> None:
        serial = model._admit(self)
        super().__init__(model)
        self.unique_id = serial
        # Mesa 3.3 keeps every model that has had an agent alive through this table.
        getattr(mesa.Agent, "_ids", {}).pop(model, None)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.unique_id}: {self.stage if self.alive else 'gone'}>"

    @property
    def alive(self) -> bool:
        """False once it has died, been removed, or been left out of a thinned sample."""
        return self.model._position(self.unique_id) is not None

    @property
    def stage(self) -> str:
        """Its life stage."""
        return self.model.setup.physiology.stages[self._look().stage]

    @property
    def age(self) -> float:
        """Days since birth, or since laying where the species has an egg stage."""
        simulation = self.model.simulation
        return simulation.day - float(simulation.store.birthdays[self._position()])

    @property
    def length(self) -> float:
        """Its length, in the species' unit."""
        return self._look().length

    @length.setter
    def length(self, length: float) -> None:
        variable = self.model.setup.physiology.size_variable
        if variable is None or not length > 0:
            raise ValueError(f"the length of this animal cannot be set to {length}")
        setattr(self, variable, getattr(self, variable) * length / self.length)

    @property
    def biomass(self) -> float:
        """Its mass or volume, in the species' unit."""
        return self._look().biomass

    @property
    def internal_concentration(self) -> float:
        """Scaled internal concentration of the (first) chemical, in the unit of the exposure."""
        return self._read(self._offset(len(self.model.setup.physiology.variables)))

    @internal_concentration.setter
    def internal_concentration(self, concentration: float) -> None:
        self._write(self._offset(len(self.model.setup.physiology.variables)), concentration)

    @property
    def crowding_stress(self) -> float:
        """The physiology's measure of crowding at the density of the last census; 0 is none."""
        feels_it = self._look().stage >= self.model.setup.physiology.unhatched_stages
        return float(self.model.simulation.latest[census.CROWDING]) if feels_it else 0.0

    @property
    def depth_cm(self) -> float | None:
        """How far it is below the surface; None unless the scenario has a soil column."""
        simulation = self.model.simulation
        column, position = simulation.timeline.column, self._position()
        return None if column is None else float(depths_of(column, simulation.store.levels[position]))

    @depth_cm.setter
    def depth_cm(self, depth: float) -> None:
        simulation = self.model.simulation
        column = simulation.timeline.column
        if column is None or not 0 <= depth <= column.bounds[-1]:
            raise ValueError(f"a depth needs [environment.soil], and must lie within its depth_cm; {depth} does not")
        simulation.store.levels[self._position()] = levels_of(column, np.array(depth))

    @property
    def vigour(self) -> float:
        """The factor on its feeding that it was born with; 1 where animals do not vary."""
        return float(vigour_at(self.model.simulation.store, self._position()))

    @property
    def represents(self) -> float:
        """How many animals it stands for; 1 until the population is thinned."""
        return float(self.model.simulation.ledger["scale"])

    def remove(self) -> None:
        """Take it out of the population. It is counted under the cause `removed`.

        The population also calls this, once, for an animal that has died or been thinned out. It is then no longer
        `alive`, and is not counted again.
        """
        self.model._release(self.unique_id)
        super().remove()

    def __getattr__(self, name: str) -> Any:
        variables = self._variables()
        if name in variables:
            return self._read(self._offset(variables.index(name)))
        raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        variables = self._variables()
        if name in variables:
            self._write(self._offset(variables.index(name)), value)
        else:
            super().__setattr__(name, value)

    def _variables(self) -> tuple[str, ...]:
        model = self.__dict__.get("model")
        return () if model is None else model.setup.physiology.variables

    @staticmethod
    def _offset(variable: int) -> int:
        return STATE + variable * LANES

    def _position(self) -> int:
        position = self.model._position(self.unique_id)
        if position is None:
            raise ReferenceError(f"animal {self.unique_id} is no longer in the population")
        return position

    def _read(self, offset: int) -> float:
        simulation = self.model.simulation
        return float(simulation.store.blocks[place(simulation.state_template, self._position()) + offset])

    def _write(self, offset: int, value: float) -> None:
        if not 0 <= value < float("inf"):
            raise ValueError(f"a state variable must be finite and not negative, not {value}")
        simulation = self.model.simulation
        simulation.store.blocks[place(simulation.state_template, self._position()) + offset] = value

    def _look(self) -> Look:
        simulation, physiology = self.model.simulation, self.model.setup.physiology
        first = place(simulation.state_template, self._position()) + STATE
        body = simulation.store.blocks[first : first + len(physiology.variables) * LANES : LANES]
        return physiology.observe(physiology.state(*body.tolist()), self.model.setup.traits.body)


class Daphnid(Animal):
    """A water flea."""


class Springtail(Animal):
    """A springtail or its egg."""


class Earthworm(Animal):
    """An earthworm or its cocoon."""


class Aphid(Animal):
    """An aphid."""
