"""The course of abundance: agents against cohorts and projections."""

import math

import numpy as np

from abm.analytic.ebt import VIGOUR_CLASSES, ebt
from abm.analytic.estimate import mean_of
from abm.analytic.projection import project
from abm.analytic.stage_matrix import has_size_classes, size_class_projection
from abm.arrays import Floats
from abm.crosscheck.comparison import Comparison, Findings, band, judged, not_applicable, until_decided
from abm.experiments.replicates import simulate
from abm.experiments.work import Work
from abm.scenario.scenario import Scenario

TRAJECTORY_TOLERANCE = 0.03
_COHORT_STEPS, _QUICK_COHORT_STEPS = 3e7, 3e6
_WIDEST_QUICK = 1.0  # d
_LONGEST_SIZE_MATRIX = 2000  # steps
_ONE_CONCENTRATION = (
    "the matrix gives all animals one internal concentration, though small ones take the chemical up faster and "
    "newborns are clean; its size classes also let some animals grow too fast"
)


def cohort_width(scenario: Scenario, parts: int = 1, quick: bool = False) -> float:
    """The narrowest cohorts that can be afforded, if each step is cut into so many parts."""
    steps = parts * len(scenario.whole_timeline(0).temperature) * (VIGOUR_CLASSES if scenario.spread else 1)
    budget = _QUICK_COHORT_STEPS if quick else _COHORT_STEPS
    return max(scenario.step, (scenario.settings.days + scenario.settle_days) * steps / budget / 2)


def too_long_for_a_glance(scenario: Scenario, work: Work) -> bool:
    """Whether a report's single quick attempt would need cohorts too wide to trust."""
    return work.attempts == 1 and cohort_width(scenario, quick=True) > max(_WIDEST_QUICK, scenario.step)


def tolerated_share(expected: Floats, row: int) -> float:
    """An error in the growth rate compounds, so a long climb is allowed 0.5% of its logarithm."""
    return max(TRAJECTORY_TOLERANCE, 0.005 * abs(math.log(max(expected[row], 1e-300) / expected[0])))


def _theories(scenario: Scenario, quick: bool) -> dict[str, Floats]:
    if not scenario.physiology.has_energy_budget:
        start = np.bincount(
            scenario.start.states[:, 0].astype(int), scenario.start.counts, len(scenario.physiology.stages)
        )
        return {
            "matrix": project(scenario, scenario.whole_timeline(0), start.astype(float)).sum(axis=1)[
                -len(scenario.census_days) :
            ]
        }
    steps = len(scenario.whole_timeline(0).temperature)
    theories = {"ebt": ebt(scenario, cohort_width(scenario, quick=quick)).abundance.to_numpy()}
    if has_size_classes(scenario) and steps <= _LONGEST_SIZE_MATRIX:
        theories["size-class-matrix"] = size_class_projection(scenario).abundance.to_numpy()
    return theories


def last_telling_row(expected: Floats) -> int:
    """What follows a fall to a hundredth descends from so few animals that no sample of agents shows its mean."""
    crashed = np.flatnonzero(expected < 0.01 * np.maximum.accumulate(expected))
    return max(1, int(crashed[0]) - 1 if crashed.size else len(expected) - 1)


def _telling_rows(expected: Floats) -> list[int]:
    """The middle and the end, and the deepest fall with the peak before it."""
    last = last_telling_row(expected)
    trough = int(np.argmin((expected / np.maximum.accumulate(expected))[: last + 1]))
    return sorted({last // 2, last, trough, int(np.argmax(expected[: trough + 1]))} - {0})


def check_trajectory(scenario: Scenario, work: Work, replicates: int | None) -> Findings:
    """Compare mean abundance on a few telling days."""
    method = "ebt" if scenario.physiology.has_energy_budget else "matrix"
    if scenario.random_weather:
        return not_applicable(
            method, "each replicate has its own weather, so there is no single trajectory", "abundance"
        )
    if scenario.founder_count == 0:
        return not_applicable(method, "there are no founders", "abundance")
    if scenario.physiology.periodic and scenario.kills_by_damage:
        return not_applicable(method, "the chemical also kills through its own kinetics", "abundance")
    theories, days, count = _theories(scenario, work.attempts == 1), scenario.census_days, replicates or 8
    expected = theories[method]
    free = replicates is None and scenario.settings.max_agents is None

    def attempt(effort: float, work: Work) -> Findings:
        # Theory is the limit of many animals, so each founder is split into many agents that share its weight.
        sample = float(np.clip(effort / (count * len(scenario.whole_timeline(0).temperature)), 1000, effort / 500))
        copies = max(1, int(sample / scenario.founder_count)) if free else 1
        cap = max(int(2 * sample), scenario.founder_count) if free else scenario.max_agents
        start = scenario.start._replace(counts=scenario.start.counts * copies, scale=1 / copies)
        abundance = simulate(scenario.changed({"replicates": count, "max_agents": cap}), work, start).abundance
        rows: list[Comparison] = []
        for name, curve in theories.items():
            for row in _telling_rows(expected)[0 if name == method else -1 :]:
                caveat = "" if name == method else _ONE_CONCENTRATION
                emergent, tolerance = mean_of(abundance[:, row]), tolerated_share(expected, row) * expected[row]
                rows.append(
                    judged(
                        "abundance", name, curve[row], emergent, tolerance, detail=f"day {days[row]:g}", caveat=caveat
                    )
                )
        return Findings(rows, {"abundance": band(days, abundance).assign(**theories)})

    return until_decided(attempt, work, free)
