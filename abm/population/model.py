"""The Mesa model."""

from collections.abc import Mapping
from typing import Any

import mesa
import numpy as np
import pandas as pd

from abm.population import agents, census
from abm.population.agents import Animal
from abm.population.history import daily_table
from abm.population.simulation import Simulation
from abm.scenario.scenario import ScenarioLike, load_scenario


class Population(mesa.Model):
    """One population, stepped a day at a time.

    The animals live in a compiled column store. Agent objects are made when `agents` is read and stay the
    same objects for as long as their animals live, so read `agents` again after each step.

    Args:
        setup: A scenario, its file or its bundled name.
        changes: Values to set in it, by dotted key.
        agent_class: A subclass of the species' agent. If it defines `step()`, that is called daily.
        replicate: Which of the scenario's replicates to be. `abm.run` gives the same numbers.
        rng: A seed in place of the scenario's.
    """

    running: bool

    def __init__(
        self,
        setup: ScenarioLike = "daphnia-pulse",
        changes: Mapping[str, Any] | None = None,
        *,
        agent_class: type[Animal] | None = None,
        replicate: int = 0,
        rng: int | np.random.Generator | None = None,
    ) -> None:
        seed = {} if rng is None else {"seed": rng.integers(2**62) if isinstance(rng, np.random.Generator) else rng}
        self.setup = load_scenario(setup, {**(changes or {}), **seed})
        self.agent_class = agent_class or getattr(agents, self.setup.species.definition.agent)
        if not (isinstance(self.agent_class, type) and issubclass(self.agent_class, Animal)):
            raise TypeError("agent_class must be a subclass of abm.Animal, such as one of abm.Daphnid")
        self.simulation = Simulation(self.setup).reset(replicate)
        self._made: dict[int, Animal] = {}
        self._positions: dict[int, int] | None = None
        self._arriving: int | None = None
        self._all_made = False
        super().__init__(rng=int(self.setup.seed_of(replicate).generate_state(2)[1]))
        reporters = {name: name for name in ("day", "abundance")}
        stages = {name: (lambda model, name=name: model.stages[name]) for name in self.setup.physiology.stages}
        self.datacollector = mesa.DataCollector(model_reporters={**stages, **reporters})
        self._collector = self.datacollector
        self._collector.collect(self)

    def step(self) -> None:
        """Advance a day, and then let each agent take its own `step()` if its class has one."""
        if not self.running:
            return
        self.simulation.run_until(self.day + 1)
        self._forget_positions()
        if self.agent_class.step is not Animal.step:
            self.agents.shuffle_do("step")
            self.simulation.recount()
            self._forget_positions()
        self.running = self.day < self.setup.settings.days
        self._collector.collect(self)

    @property
    def day(self) -> int:
        """Days since the start."""
        return round(self.simulation.day)

    @property
    def abundance(self) -> float:
        """Animals of all stages, now."""
        simulation = self.simulation
        return float((simulation.size - simulation.ledger["doomed"]) * simulation.ledger["scale"])

    @property
    def stages(self) -> dict[str, float]:
        """Animals in each stage at the last census."""
        return dict(zip(self.setup.physiology.stages, self.simulation.latest[census.STAGES :].tolist(), strict=False))

    @property
    def history(self) -> pd.DataFrame:
        """Every collector, by day so far."""
        return daily_table(self.setup, self.simulation.record().census)

    @property
    def agents(self) -> Any:
        """The living animals, as Mesa's AgentSet."""
        self._make_agents()
        return super().agents

    @property
    def agents_by_type(self) -> Any:
        """The living animals, by class."""
        self._make_agents()
        return super().agents_by_type

    @property
    def agent_types(self) -> list[type]:
        """The classes that have had agents."""
        return list(self.agents_by_type)

    def remove_all_agents(self) -> None:
        """Take every animal out."""
        for agent in list(self.agents):
            agent.remove()

    def _forget_positions(self) -> None:
        self._positions, self._all_made = None, False

    def _living(self) -> dict[int, int]:
        if self._positions is None:
            serials = self.simulation.store.serials[: self.simulation.size].tolist()
            self._positions = {serial: position for position, serial in enumerate(serials)}
        return self._positions

    def _position(self, serial: int) -> int | None:
        return self._living().get(serial)

    def _make_agents(self) -> None:
        if self._all_made:
            return
        self._all_made, living = True, self._living()
        for serial in [serial for serial in self._made if serial not in living]:
            mesa.Agent.remove(self._made.pop(serial))
        for serial in sorted(living.keys() - self._made.keys()):
            self._arriving = serial
            self.agent_class(self)

    def _admit(self, agent: Animal) -> int:
        """Tie a new agent object to its animal, or to a newborn if the user made it."""
        serial, self._arriving = self._arriving, None
        if serial is None:
            living = self._living()
            self.simulation.add_newborn(self.rng.integers(2**63, dtype=np.uint64))
            serial = int(self.simulation.ledger["serial"])
            living[serial] = self.simulation.size - 1
        self._made[serial] = agent
        return serial

    def _release(self, serial: int) -> None:
        position = self._living().pop(serial, None)
        if position is not None:
            self.simulation.remove(position)
            mesa.Agent.remove(self._made.pop(serial))
