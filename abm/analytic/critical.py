"""The constant concentration at which a population stops growing."""

from collections.abc import Callable

from abm.analytic.euler_lotka import euler_lotka
from abm.analytic.projection import regime_matrices
from abm.analytic.stochastic import long_simulation
from abm.scenario.scenario import Scenario


def threshold(holds: Callable[[float], bool], guess: float = 1.0, precision: float = 1e-4) -> float | None:
    """The positive value up to which `holds` is true; None if it is true, or false, over 24 orders of magnitude."""
    rising = holds(guess)
    near = guess
    for _ in range(20):
        far = near * 4 if rising else near / 4
        if holds(far) != rising:
            break
        near = far
    else:
        return None
    while abs(far / near - 1) > precision:
        middle = (near * far) ** 0.5
        near, far = (middle, far) if holds(middle) == rising else (near, middle)
    return float((near * far) ** 0.5)


def grows(scenario: Scenario) -> bool:
    """Whether a sparse population grows in the long run, in a scenario whose exposure is constant."""
    if scenario.species.vital_rates is None:
        return (euler_lotka(scenario).growth_rate or 0.0) > 0
    matrices, chain = regime_matrices(scenario)
    if len(matrices) == 1:
        return matrices[0].finite_rate > 1
    return (long_simulation(matrices, chain, 2_000_000, scenario.settings.seed).growth_rate.value or 0.0) > 0


def critical_concentration(scenario: Scenario) -> float | None:
    """The level of the first chemical at which r = 0; None if the control declines or no level stops growth."""
    first = scenario.settings.exposures[0] if scenario.toxicants else None
    exposure = {"chemical": first.chemical, "mode": first.mode} if first else {}
    steady = scenario.changed({"exposure": exposure, "days": int(scenario.census_days[1]), "record": None})
    if not grows(steady):
        return None
    highest = steady.toxicants[0].definition.highest
    return threshold(lambda level: grows(steady.changed({"exposure.concentration": level})), highest or 1.0)
