"""One scenario at many factors on its exposure."""

import numpy as np

from abm.arrays import Floats
from abm.experiments.replicates import Ensemble, simulate
from abm.experiments.work import Work
from abm.risk.effects import Peak, peak_effect
from abm.scenario.scenario import Scenario

_MOST_REPLICATES = 2048
_MOST_RECORDS = 2e6  # replicates × censuses, for each factor
_PYTHON_COST = 500  # of one call to an agent's own step(), in agent-steps
_STEP_OVERHEAD = 30  # what a step costs with nobody in it, in agent-steps


class Trials:
    """Replicates of a scenario at any factor, kept so that none is run twice."""

    def __init__(self, scenario: Scenario, work: Work, agent_class: type | None = None) -> None:
        self.scenario, self._work, self._agent_class = scenario, work, agent_class
        self._runs: dict[float, list[Ensemble]] = {}
        self.agent_steps = 0

    def ensembles(self, factor: float, count: int) -> list[Ensemble]:
        """At least `count` replicates, in the parts in which they were run."""
        parts = self._runs.setdefault(factor, [])
        done = sum(len(part.extinct_on) for part in parts)
        if done < count:
            parts.append(
                simulate(
                    self.scenario.scaled(factor).changed({"replicates": count}),
                    self._work,
                    agent_class=self._agent_class,
                    skip=done,
                )
            )
            self.agent_steps += parts[-1].agent_steps
        return parts

    def gathered(self, factor: float, count: int, name: str = "abundance") -> Floats:
        """One of an ensemble's arrays, for the first `count` replicates."""
        return np.concatenate([getattr(part, name) for part in self.ensembles(factor, count)])[:count]

    def peak(self, factor: float, count: int) -> Peak:
        """The largest effect on abundance."""
        return peak_effect(self.gathered(0.0, count), self.gathered(factor, count))

    def affordable(self, agent_steps: float) -> int:
        """How many replicates so much work buys, up to the limits on memory."""
        parts = self.ensembles(0.0, 1)
        cost = sum(part.agent_steps for part in parts) / sum(len(part.extinct_on) for part in parts)
        cost *= 1 if self._agent_class is None else _PYTHON_COST * self.scenario.step
        cost += _STEP_OVERHEAD * len(self.scenario.timeline.temperature)
        return int(min(agent_steps / cost, _MOST_REPLICATES, _MOST_RECORDS / len(self.scenario.census_days)))
