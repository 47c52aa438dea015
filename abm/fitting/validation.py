"""A fitted model beside observations: the curves, and EFSA's criteria."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.analytic.goodness import nrmse, nse
from abm.errors import InputError
from abm.files.bioassay import Course
from abm.fitting.calibration import Calibration
from abm.fitting.likelihood import timetable

_POINTS = 120  # of each drawn curve


class Prediction(NamedTuple):
    """Tables with a row for each treatment, endpoint and day. Survival in `curves` is a share."""

    observations: pd.DataFrame
    curves: pd.DataFrame
    goodness: dict[str, dict[str, Any]]


def pooled(courses: Sequence[Course]) -> list[Course]:
    """Groups of one treatment that were counted on the same days, added up. The likelihood is the same."""
    merged: dict[Any, Course] = {}
    for number, course in enumerate(courses):
        key = (course.treatment, course.days.tobytes()) if course.endpoint == "survival" else number
        merged[key] = course._replace(values=course.values + merged[key].values) if key in merged else course
    return list(merged.values())


def compare(fit: Calibration, courses: Sequence[Course], seed: int) -> Prediction:
    """The best fit, with the band of the parameter sample. Survivors' intervals include the chance of dying too."""
    steps, rng = timetable(courses, fit.candidate.step), np.random.default_rng(seed)
    predictions = [
        each for values in [fit.values, *fit.inference.sample] if (each := fit.candidate.predict(values, steps))
    ]
    observations, curves = [], []
    for course in courses:
        if course.endpoint not in predictions[0]:
            raise InputError(f"this model does not predict {course.endpoint}")
        part, rows = steps.part(course.treatment), steps.rows(course)
        shown = np.unique(np.linspace(part.start, part.stop - 1, _POINTS).astype(int))
        line, points = (np.array([each[course.endpoint][where] for each in predictions]) for where in (shown, rows))
        scale, spread = 1.0, points
        if course.endpoint == "survival":
            scale, line, points = course.values[0], np.exp(-line), np.exp(points[:, :1] - points)
            points, spread = scale * points, rng.binomial(int(scale), np.tile(points, (5, 1))).astype(float)
        names = {"treatment": course.treatment.name, "endpoint": course.endpoint}
        low, high = np.quantile(spread, [0.025, 0.975], axis=0)
        found = {
            "day": course.days,
            "observed": course.values,
            "predicted": points[0],
            "low": low,
            "high": high,
            "tested": scale,
        }
        observations.append(pd.DataFrame(names | found))
        low, high = np.quantile(line, [0.025, 0.975], axis=0)
        curves.append(pd.DataFrame(names | {"day": steps.days[shown], "predicted": line[0], "low": low, "high": high}))
    table = pd.concat(observations, ignore_index=True)
    return Prediction(table, pd.concat(curves).drop_duplicates(["treatment", "endpoint", "day"]), _goodness(table))


def _goodness(observations: pd.DataFrame) -> dict[str, dict[str, Any]]:
    scores: dict[str, dict[str, Any]] = {}
    for endpoint, rows in observations.groupby("endpoint", sort=False):
        rows = rows[rows.day > 0] if endpoint in ("survival", "offspring") else rows  # the start is right by definition
        scores[str(endpoint)] = score = {
            "nse": nse(rows.observed, rows.predicted),
            "nrmse": nrmse(rows.observed, rows.predicted),
        }
        if endpoint == "survival":
            last = (
                rows[rows.day == rows.groupby("treatment").day.transform("max")]
                .groupby("treatment", sort=False)[["observed", "predicted", "tested"]]
                .sum()
            )
            inside = float(rows.observed.between(rows.low, rows.high).mean())
            scores["survival"] |= {
                "ppc": inside,
                "sppe": ((last.observed - last.predicted) / last.tested).to_dict(),
                "acceptable": score["nrmse"] < 0.5 <= inside,
            }
    return scores
