"""Long-run growth and stage structure: agents against theory, in a run chosen for the purpose."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from abm.analytic.estimate import mean_of
from abm.analytic.euler_lotka import Demography, euler_lotka, schedule_of
from abm.experiments.comparison import Findings, judged, not_applicable
from abm.experiments.growth import growth_between
from abm.experiments.replicates import Ensemble, simulate
from abm.experiments.work import Work
from abm.scenario.scenario import Scenario, Start

GROWTH_TOLERANCE = 0.01  # of r
SHARE_TOLERANCE = 0.01
_GENERATIONS = 16
_BURN_IN = 0.25  # of the run
_AGE_GROUPS = 500
_EFFORTS = (1e8, 5e8, 2.5e9)  # agent-steps of each attempt


def until_decided(attempt: Callable[[float, Work], Findings], work: Work, may_grow: bool) -> Findings:
    """Repeat a comparison with more animals while it is inconclusive."""
    for number, effort in enumerate(_EFFORTS):
        findings = attempt(effort, work.part(1 - 0.5**number, 1 - 0.5 ** (number + 1)))
        if not (findings.open and may_grow):
            break
    return findings


def check_growth(scenario: Scenario, work: Work, replicates: int | None) -> Findings:
    """Compare with Euler-Lotka."""
    theory = euler_lotka(scenario)
    if theory.growth_rate is None or theory.stable_structure is None:
        return not_applicable("euler-lotka", theory.reason, "growth_rate", "stage_structure")
    rate, structure, generation = theory.growth_rate, theory.stable_structure, theory.parent_age or 1.0
    days = max(8, math.ceil(min(_GENERATIONS * generation, 30_000, 500 / (abs(rate) + 1e-9))))
    count = replicates or 8

    def attempt(effort: float, work: Work) -> Findings:
        sample = np.clip(effort / (count * days / scenario.step), 500, 300_000)
        cap = scenario.settings.max_agents or int(sample * (1.3 if rate > 0 else 5))
        run = scenario.changed({"days": days, "replicates": count, "max_agents": cap, "start": {}})
        # A declining population is a sample of a very large one, so that it lasts the run.
        scale = math.exp(max(0.0, 5 - rate * days))
        ensemble = simulate(run, work, _stable_founders(theory, rate, cap // 2)._replace(scale=scale))
        # Near r = 0 a share of r is no tolerance at all, so it has a floor of 0.3% per generation.
        tolerance = GROWTH_TOLERANCE * max(abs(rate), 0.3 / generation)
        return compare_stable(ensemble, "euler-lotka", rate, structure, tolerance, _caveat(scenario))

    return until_decided(attempt, work, replicates is None and scenario.settings.max_agents is None)


def _caveat(scenario: Scenario) -> str:
    if scenario.traits.maternal_transfer:
        return "Euler-Lotka gives every newborn the mean of what mothers pass on, while the agents' young differ"
    return ""


def compare_stable(
    ensemble: Ensemble,
    method: str,
    rate: float,
    structure: dict[str, float],
    tolerance: float,
    caveat: str = "",
) -> Findings:
    """Growth and stage shares after the burn-in."""
    days, abundance = ensemble.scenario.census_days, ensemble.abundance
    growth = growth_between(ensemble, _BURN_IN)
    rows = [judged("growth_rate", method, rate, growth.of_mean, tolerance, unit="/d", caveat=caveat)]
    settled, lasted = days >= growth.first_day, abundance[:, -1] > 0
    shares = (ensemble.stages[lasted][:, settled] / abundance[lasted][:, settled, None]).mean(axis=1)
    for (stage, share), emergent in zip(structure.items(), shares.T, strict=True):
        rows.append(
            judged(
                "stage_structure",
                method,
                share,
                mean_of(emergent),
                SHARE_TOLERANCE,
                detail=stage,
                caveat=caveat,
            )
        )
    curve = band(days, abundance / abundance[:, :1]).assign(**{method: np.exp(rate * days)})
    return Findings(rows, {"growth_rate": curve})


def band(days: np.ndarray, values: np.ndarray) -> pd.DataFrame:
    """The mean of replicates, and the range of their central 95%."""
    low, high = np.quantile(values, [0.025, 0.975], axis=0)
    return pd.DataFrame({"day": days, "low": low, "agents": values.mean(axis=0), "high": high})


def _stable_founders(theory: Demography, rate: float, count: int) -> Start:
    """Founders of all ages shorten the transient. The burn-in then lets the agents find their own way."""
    life = theory.life
    assert life is not None
    schedule = schedule_of(life)
    exponents = schedule.log_survival - rate * schedule.age
    cumulative = np.cumsum(schedule.width * np.exp(exponents - exponents.max()))
    groups = min(count, _AGE_GROUPS)
    rows = np.searchsorted(cumulative, (np.arange(groups) + 0.5) / groups * cumulative[-1])
    return Start(life.states[rows], life.age[rows], np.full(groups, count // groups))
