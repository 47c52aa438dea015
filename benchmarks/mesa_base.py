"""A population as one would write it in plain Mesa: one object per animal, one `step()` call per time step.

These baselines share no code with the engine. They take the same midpoint step and collect the same
things once a day, and the tests use them as an independent solution.
"""

from typing import Any

import mesa
import numpy as np

import abm


class Creature(mesa.Agent):
    """What every baseline animal does about death and birth. Each adds `length`, `biomass` and `stage`."""

    internal = 0.0

    def __init__(self, model: "Baseline") -> None:
        super().__init__(model)
        self.allowance = model.random.expovariate(1.0)
        self.eggs = model.random.random()

    def step(self) -> None:
        """Live through one time step."""
        self.live(self.model.dt)

    def live(self, days: float) -> None:
        """Live for part of a step."""
        raise NotImplementedError

    def settle(self, days: float, offspring: float, hazard: float) -> None:
        """Die if the allowance is spent, and have the young that came before that."""
        self.allowance -= hazard
        self.eggs += offspring
        unborn = 0.0
        if self.allowance < 0:
            unborn = -offspring * self.allowance / hazard
            self.model.deaths += 1
            self.remove()
        while self.eggs - unborn >= 1:
            self.eggs -= 1
            self.model.births += 1
            type(self)(self.model).live(days * self.eggs / offspring)


class Baseline(mesa.Model):
    """Newborn founders at the reference temperature, under a constant concentration."""

    def __init__(self, scenario: abm.Scenario, creature: type[Creature], seed: int = 1) -> None:
        super().__init__(rng=seed)
        self.p: Any = scenario.traits.body
        self.chemical: Any = scenario.traits.chemicals[0]
        self.dt = float(scenario.timeline.edges[1])
        self.food = scenario.first_conditions.food
        self.concentration = scenario.first_conditions.concentrations[0]
        self.births = self.deaths = self.agent_steps = 0
        self.found(scenario, creature)
        self.datacollector = mesa.DataCollector(
            {
                "abundance": lambda model: len(model.agents),
                "stages": lambda model: model.agents.groupby("stage").count(),
                "biomass": lambda model: model.agents.agg("biomass", sum),
                "internal": lambda model: model.agents.agg("internal", sum),
                "sizes": lambda model: np.histogram(model.agents.get("length"), 24)[0],
                "births": "births",
                "deaths": "deaths",
            }
        )
        self.datacollector.collect(self)

    def found(self, scenario: abm.Scenario, creature: type[Creature]) -> None:
        """Put the founders in."""
        creature.create_agents(self, scenario.founder_count)

    def substep(self) -> None:
        """One time step for everybody."""
        self.agent_steps += len(self.agents)
        for animal in list(self.agents):  # a copy, since animals are born and die on the way
            animal.step()

    def step(self) -> None:
        """One day."""
        for _ in range(round(1 / self.dt)):
            self.substep()
        self.datacollector.collect(self)
