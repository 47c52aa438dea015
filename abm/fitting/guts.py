"""Reduced GUTS: stochastic death and individual tolerance, with the agents' own hazard functions."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from abm.analytic.critical import threshold
from abm.arrays import Floats
from abm.files.bioassay import Course, Treatment
from abm.fitting.candidate import Candidate, scope
from abm.fitting.likelihood import Curves, Timetable, timetable
from abm.fitting.problem import Unknown, Values
from abm.physiology.compiling import standalone
from abm.physiology.damage import course_of, excess_error, mean_excess, peak_error
from abm.physiology.toxicology import threshold_hazard

_STEPS = 96  # per test
_ERROR, _SMALLEST_SHARE = 1e-9, 2.0**-30
# How the agents' chemicals name GUTS's parameters.
_NAMES = {
    "guts-sd": {"kd": "elimination_rate", "mw": "survival_threshold", "bw": "killing_rate"},
    "guts-it": {"kd": "elimination_rate", "mw": "median_threshold", "beta": "threshold_shape"},
}


@standalone
def _hazards(
    days: Floats,
    entering: Floats,
    leaving: Floats,
    speed: Floats,
    kd: float,
    mw: float,
    strength: float,
    tolerance: bool,
    out: Floats,
) -> None:
    """The agents' rule for damage, with a bound on the error that is tight enough for a smooth likelihood."""
    damage = worst = total = 0.0
    for row in range(len(days)):
        done, share = 0.0, 1.0
        if days[row] == 0.0:
            damage, worst, total, done = 0.0, 0.0, 0.0, 1.0
        while done < 1.0:
            share, rise = min(share, 1.0 - done), leaving[row] - entering[row]
            span = share * (days[row] - days[row - 1]) * speed[row]
            course = course_of(
                damage, kd, kd, entering[row] + done * rise, entering[row] + (done + share) * rise, span, True
            )
            if tolerance:
                error = min(peak_error(damage, course), course.high - worst) / (course.high + 1e-300)
            else:
                error = strength * span * excess_error(damage, course, mw)
            if error > _ERROR and share > _SMALLEST_SHARE:
                share /= 2
                continue
            damage, worst = course.end, max(worst, course.end)
            total += strength * span * mean_excess(course, mw)
            done, share = done + share, 2 * share
        out[row] = threshold_hazard(worst, mw, strength) if tolerance else total


def _predict(values: Values, steps: Timetable) -> Curves:
    hazard, tolerance = np.empty(len(steps.days)), "beta" in values
    strength = values["beta" if tolerance else "bw"]
    _hazards(
        steps.days,
        steps.entering,
        steps.leaving,
        np.ones(len(hazard)),
        float(values["kd"]),
        float(values["mw"]),
        float(strength),
        tolerance,
        hazard,
    )
    return {"survival": hazard + values["hb"] * steps.days}


def guts(model: str, courses: Sequence[Course], unit: str, base: str) -> Candidate:
    """Ranges come from the test's length and concentrations, and reach to where a change can no longer be seen."""
    days, lowest, highest = scope(courses)
    rate = Unknown("kd", 0.05 / (10 * days), 600 / days, (0.1 / days, 30 / days), unit="1/d")
    if model == "guts-sd":
        strength = Unknown(
            "bw",
            0.01 / (highest * days),
            1e5 / (lowest * days),
            (0.3 / (highest * days), 100 / (lowest * days)),
            unit=f"1/({unit})/d",
        )
        toxic, harmless = (rate, Unknown("mw", 0.0, highest, unit=unit), strength), {"kd": 1.0, "mw": 0.0, "bw": 0.0}
    else:
        median = Unknown("mw", lowest / 1000, 100 * highest, (lowest / 10, highest), unit=unit)
        toxic, harmless = (
            (rate, median, Unknown("beta", 0.3, 100, (1, 20), unit="-")),
            {"kd": 1.0, "mw": math.inf, "beta": 1.0},
        )

    def species_table(values: Values) -> dict[str, Any]:
        caution = f"its survival parameters were fitted on their own, and are placed on the life cycle of {base}"
        parameters = {name: values[symbol] for symbol, name in _NAMES[model].items()}
        return {
            "based_on": base,
            "chemical": {"kinetics": "plain", "caution": caution, "parameters": parameters},
            "names": _NAMES[model],
        }

    background = Unknown("hb", 0.0, 2 / days, (0.0, 0.2 / days), unit="1/d")
    return Candidate("none", (background,), toxic, _predict, days / _STEPS, harmless, species_table)


def lethal_factor(values: Values, steps: Timetable, share: float) -> float | None:
    """The factor on an exposure that kills a share of the animals by its end, background deaths aside."""

    def survivable(factor: float) -> bool:
        scaled = steps._replace(entering=factor * steps.entering, leaving=factor * steps.leaving)
        return bool(_predict(values | {"hb": 0.0}, scaled)["survival"][-1] < -math.log1p(-share))

    peak = max(steps.entering.max(), steps.leaving.max())
    return threshold(survivable, max(values["mw"], 1e-6) / peak) if peak else None


def exposure_steps(days: Floats, levels: Floats) -> Timetable:
    """The steps of one exposure, from its first day to its last."""
    treatment = Treatment("profile", tuple(days.tolist()), tuple(levels.tolist()))
    return timetable(
        [Course(treatment, "survival", days[-1:], levels[-1:], levels[-1:])], min(1 / 24, days[-1] / _STEPS)
    )
