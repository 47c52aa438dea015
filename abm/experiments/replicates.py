"""Many populations from one scenario."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.arrays import Floats
from abm.experiments.work import Pause, Work
from abm.population import census
from abm.population.simulation import Replicate, Simulation
from abm.scenario.scenario import Scenario, Start

AGENTS_IN_MEMORY = 30_000_000  # over all workers


@dataclass(frozen=True)
class Ensemble:
    """The replicates of a scenario. Arrays by replicate have it as their first axis, and the census next."""

    scenario: Scenario
    mean_census: Floats
    stages: Floats  # replicates × censuses × stages
    biomass: Floats
    extinct_on: Floats
    thinned_on: Floats
    lost_on: Floats
    agent_steps: int
    own_behaviour: bool = False  # the agents are of a class of the user's

    @property
    def abundance(self) -> Floats:
        """Animals of all stages."""
        return self.stages.sum(axis=2)

    @property
    def warnings(self) -> list[str]:
        """What sampling did to these replicates."""
        scenario, notes = self.scenario, []
        most = scenario.species.definition.calibrated_for(scenario.options).density
        density, per = (
            self.mean_census[:, census.HATCHED].max() / scenario.timeline.space,
            "mL" if scenario.physiology.habitat == "water" else "cm²",
        )
        if most is not None and density > most:
            notes.append(
                f"the population reaches {density:.2g} animals per {per}, and {scenario.species.name} has been "
                f"compared with real ones only up to {most:.2g}"
            )
        if scenario.settle_days and (gone := (self.extinct_on == 0).sum()):
            notes.append(
                f"{gone} of {len(self.extinct_on)} populations died out while settling, and count as extinct on day 0"
            )
        if self.own_behaviour and scenario.settle_days:
            notes.append("the agents' own step() starts on day 0, so the population has settled without it")
        if self.thinned_on.min() < math.inf:
            sharing = ", with each agent eating and crowding for several," if scenario.interacting else ""
            notes.append(
                f"from day {self.thinned_on.min():.0f}, {np.isfinite(self.thinned_on).sum()} of {len(self.thinned_on)} "
                f"replicates passed {scenario.max_agents:,} animals and were thinned: a random sample stands for "
                f"all, so means hold{sharing} but the spread and the risk of extinction are a little overstated; "
                "max_agents sets the limit"
            )
        if self.lost_on.min() < math.inf:
            notes.append(
                f"in {np.isfinite(self.lost_on).sum()} replicate(s) the whole thinned sample died within one step; "
                "they count as extinct, though a few of the animals that it stood for may have survived"
            )
        return notes


def _one(simulation: Simulation, replicate: int, agent_class: Any, pause: Callable[[float], None]) -> Replicate:
    days = simulation.scenario.settings.days
    if agent_class is None:
        simulation.reset(replicate).run_until(days, lambda: pause(replicate + simulation.day / days))
        return simulation.record()
    from abm.population.model import Population  # Mesa is slow to import, and only needed here

    population = Population(simulation.scenario, agent_class=agent_class, replicate=replicate)
    population.simulation = simulation.reset(replicate)  # which has the founders that were asked for
    while population.running:
        population.step()
        pause(replicate + population.day / days)
    return population.simulation.record()


def run_batch(scenario: Scenario, start: Start, replicates: range, agent_class: Any, pause: Pause) -> tuple[Any, ...]:
    """Run some replicates. Returns their summed census, and then what is kept of each."""

    def reached(replicate: float) -> None:
        pause((replicate - replicates.start) / len(replicates))

    simulation, stages = Simulation(scenario, start), len(scenario.physiology.stages)
    total, kept, events = np.zeros(1), [], []
    for replicate in replicates:
        reached(replicate)
        record = _one(simulation, replicate, agent_class, reached)
        total = total + record.census
        kept.append(record.census[:, [census.BIOMASS, *range(census.STAGES, census.STAGES + stages)]])
        events.append(record[1:])
    return total, np.array(kept), np.array(events)


def simulate(
    scenario: Scenario, work: Work | None = None, start: Start | None = None, agent_class: Any = None, skip: int = 0
) -> Ensemble:
    """Run the replicates after the first `skip`, in batches that do not depend on the workers."""
    count = scenario.settings.replicates
    size = min(64, math.ceil((count - skip) / 16))
    start = scenario.start if start is None else start
    jobs = [
        (scenario, start, range(first, min(first + size, count)), agent_class) for first in range(skip, count, size)
    ]
    most_workers = 1 if agent_class else AGENTS_IN_MEMORY // scenario.max_agents
    total, kept, events = np.zeros(1), [], []
    for batch_total, batch_kept, batch_events in (work or Work()).map(run_batch, jobs, most_workers):
        total = total + batch_total
        kept.append(batch_kept)
        events.append(batch_events)
    each = np.concatenate(kept)
    extinct_on, thinned_on, lost_on, agent_steps = np.concatenate(events).T
    return Ensemble(
        scenario,
        total / (count - skip),
        each[:, :, 1:],
        each[:, :, 0],
        extinct_on,
        thinned_on,
        lost_on,
        int(agent_steps.sum()),
        agent_class is not None,
    )
