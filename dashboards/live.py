"""A population and its control, stepped while somebody watches. Nothing here knows about widgets."""

import threading
import time
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import abm

MOST_DOTS = 1200


class Frame(NamedTuple):
    """What is drawn at one moment."""

    scenario: abm.Scenario
    day: int
    daily: pd.DataFrame
    sizes: pd.DataFrame
    control: pd.DataFrame | None
    animals: pd.DataFrame  # a sample, and the one that is followed
    agents: int
    followed: int | None
    life: pd.DataFrame
    represents: float


class Live:
    """Two populations with the same random numbers. Every method may be called from any thread."""

    def __init__(self, scenario: abm.Scenario) -> None:
        self._lock = threading.Lock()
        self.population = abm.Population(scenario)
        self.control = abm.Population(scenario.unexposed())
        self._followed: int | None = None
        self._life: list[dict[Any, Any]] = []

    def advance(self, days: int, seconds: float = np.inf) -> int:
        """Step up to so many days, stopping early when the time is up. Returns the days done."""
        deadline, done = time.monotonic() + seconds, 0
        while done < days and self.population.running and (done == 0 or time.monotonic() < deadline):
            with self._lock:
                for population in (self.population, self.control):
                    population.step()
                self._record_life()
            done += 1
        return done

    def expose(self, scenario: abm.Scenario) -> None:
        """Carry on under a scenario that differs in its future exposure."""
        with self._lock:
            self.population.switch_to(scenario)

    def follow(self, animal: int) -> None:
        """Start recording one animal."""
        with self._lock:
            self._followed, self._life = animal, []
            self._record_life()

    def _record_life(self) -> None:
        if self._followed is not None:
            self._life += self.population.table([self._followed]).assign(day=self.population.day).to_dict("records")

    def frame(self, with_animals: bool) -> Frame:
        """A copy of the present state."""
        with self._lock:
            population = self.population
            animals = population.table(at_most=MOST_DOTS) if with_animals else pd.DataFrame()
            control = self.control.history if population.setup.timeline.concentrations.any() else None
            held = population.simulation.size
            return Frame(
                population.setup,
                population.day,
                population.history,
                population.sizes,
                control,
                animals,
                held,
                self._followed,
                pd.DataFrame(self._life),
                population.abundance / held if held else 1.0,
            )
