"""Observations against a model's curves.

Deaths between counts are multinomial. Sizes and summed offspring have normal errors after a square root, weighted by
the animals behind each mean.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from abm.arrays import Floats
from abm.environment.curve import Curve, subdivided
from abm.files.bioassay import Course, Treatment
from abm.fitting.problem import Misfit, Values

_MOST_STEPS = 2000  # for each treatment, beyond its own corners


class Timetable(NamedTuple):
    """Every treatment's steps, end to end. Its times include those of all observations."""

    treatments: list[Treatment]
    days: Floats
    starts: np.ndarray  # where each treatment begins in `days`, and where the last ends
    entering: Floats  # the concentration just after the previous time
    leaving: Floats  # and just before this one

    def part(self, treatment: Treatment) -> slice:
        """Where one treatment lies."""
        position = self.treatments.index(treatment)
        return slice(self.starts[position], self.starts[position + 1])

    def rows(self, course: Course) -> np.ndarray:
        """Where a course's observations lie."""
        part = self.part(course.treatment)
        return part.start + np.searchsorted(self.days[part], course.days - 1e-9)


def timetable(courses: Sequence[Course], step: float) -> Timetable:
    """Steps no longer than `step`."""
    treatments, days, entering, leaving = list(dict.fromkeys(course.treatment for course in courses)), [], [], []
    for treatment in treatments:
        seen = np.concatenate([course.days for course in courses if course.treatment == treatment])
        end = max(seen.max(), step)
        fixed = np.unique(np.concatenate([[0, end], seen, np.minimum(treatment.days, end)]))
        edges = subdivided(fixed, np.ceil(np.diff(fixed) / max(step, end / _MOST_STEPS)))
        curve, nudge = Curve(np.array(treatment.days), np.array(treatment.levels)), 1e-9 * np.diff(edges)
        days.append(edges)
        entering.append(np.append(0, np.interp(edges[:-1] + nudge, curve.days, curve.values)))
        leaving.append(np.append(0, np.interp(edges[1:] - nudge, curve.days, curve.values)))
    return Timetable(
        treatments,
        np.concatenate(days),
        np.cumsum([0, *map(len, days)]),
        np.concatenate(entering),
        np.concatenate(leaving),
    )


Curves = dict[str, Floats]  # by endpoint, along a timetable; survival is given as the cumulative hazard
Predictor = Callable[[Values, Timetable], Curves | None]


def misfit_of(courses: Sequence[Course], steps: Timetable, predict: Predictor) -> Callable[[Values], Misfit | None]:
    """The residuals as a function of the parameters."""
    survival = [course for course in courses if course.endpoint == "survival"]
    rows = [steps.rows(course) for course in survival]
    at, onward, first = (
        np.concatenate([np.zeros(0, int), *part])
        for part in (rows, [np.append(each[1:], -1) for each in rows], [np.full(len(each), each[0]) for each in rows])
    )
    # The last cell of each course is its survivors.
    deaths = np.concatenate([[], *(-np.diff(course.values, append=0) for course in survival)])
    tested = np.concatenate([[], *(np.full(len(course.days), course.values[0]) for course in survival)])
    floor = -float(xlogy(deaths, deaths / tested).sum())
    means = []
    for endpoint in sorted({course.endpoint for course in courses} - {"survival"}):
        chosen = [course for course in courses if course.endpoint == endpoint]
        where, values, animals = (
            np.concatenate(part)
            for part in zip(*((steps.rows(each), each.values, each.animals) for each in chosen), strict=True)
        )
        used = (steps.days[where] > 0) | (endpoint != "offspring")  # nobody has young at the start, whatever the model
        means.append((endpoint, where[used], np.sqrt(values[used]), np.sqrt(animals[used] / animals[used].mean())))

    def misfit(values: Values) -> Misfit | None:
        curves = predict(values, steps)
        if curves is None:
            return None
        hazard = curves["survival"]
        dying = np.where(onward < 0, 1.0, -np.expm1(np.minimum(0.0, hazard[at] - hazard[onward])))
        expected = tested * np.maximum(1e-50, np.exp(hazard[first] - hazard[at]) * dying)
        deviance = np.sign(deaths - expected) * np.sqrt(
            2 * np.maximum(0.0, xlogy(deaths, deaths / expected) - deaths + expected)
        )
        return Misfit(
            deviance,
            floor,
            [weight * (seen - np.sqrt(np.maximum(0.0, curves[name][where]))) for name, where, seen, weight in means],
        )

    return misfit
