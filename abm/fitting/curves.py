"""The small fits: a dose-response, Weibull survival, the seasons, and development against temperature."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from abm.analytic.goodness import nrmse, nse
from abm.arrays import Floats
from abm.environment.temperature import YEAR, Seasons
from abm.errors import InputError
from abm.files.bioassay import Course
from abm.files.series import read_series
from abm.files.source import Source
from abm.files.table import read_table
from abm.fitting.calibration import fixed_values
from abm.fitting.candidate import Candidate, scope
from abm.fitting.likelihood import Curves, Timetable
from abm.fitting.problem import Misfit, Problem, Unknown, Values
from abm.fitting.search import Inference, infer, search
from abm.physiology.common import log_logistic

CURVES = ("log-logistic", "seasonal", "degree-days", "piecewise-linear")


class Regression(NamedTuple):
    """Points, and a curve to put through them with a normal error."""

    x: Floats
    y: Floats
    labels: tuple[str, str]
    unknowns: tuple[Unknown, ...]
    curve: Callable[[Floats, Values], Floats]
    notes: tuple[str, ...] = ()

    def problem(self) -> Problem:
        """The likelihood."""
        return Problem(
            self.unknowns, {}, lambda values: Misfit(np.zeros(0), 0.0, [self.y - self.curve(self.x, values)])
        )


def weibull(courses: Sequence[Course]) -> Candidate:
    """Survival exp(−scale × age^shape). It is searched by its median, which hardly depends on the shape."""
    days = scope(courses).days

    def predict(values: Values, steps: Timetable) -> Curves:
        return {"survival": np.log(2) * (steps.days / values["median_life"]) ** values["shape"]}

    unknowns = (
        Unknown("median_life", days / 100, days * 100, (days / 5, days * 2), unit="d"),
        Unknown("shape", 0.1, 30, (0.5, 5), unit="-"),
    )
    return Candidate("none", unknowns, (), predict, np.inf, {})


def _seasonal(source: Source) -> Regression:
    series = read_series(source, "temperature")
    x, y = series.days + series.spacing / 2 * series.averages, series.values
    if series.duration < YEAR / 2:
        raise InputError(f"{source.name}: a seasonal curve needs half a year of temperatures or more")
    warmest = np.angle((y - y.mean()) @ np.exp(2j * np.pi * x / YEAR)) % (2 * np.pi) * YEAR / (2 * np.pi)
    unknowns = (
        Unknown("mean", -60, 60, (y.min(), y.max()), unit="°C"),
        Unknown("amplitude", 0, 40, (0, np.ptp(y) / 2), unit="°C"),
        Unknown("warmest_day", -YEAR / 2, 1.5 * YEAR, (warmest - 20, warmest + 20), unit="d"),
    )
    return Regression(
        x,
        y,
        ("Time (d)", "Temperature (°C)"),
        unknowns,
        lambda days, p: Seasons(p["mean"], p["amplitude"], p["warmest_day"]).at(days),
        (*series.notes, "the intervals take days as independent, so they are too narrow"),
    )


def _development(temperature: Floats, p: Values) -> Floats:
    rising = np.maximum(0.0, np.minimum(temperature, p.get("optimum", np.inf)) - p["threshold"]) / p["degree_days"]
    return np.maximum(0.0, rising - p.get("decline", 0.0) * np.maximum(0.0, temperature - p.get("optimum", 1e9)))


def fit_regression(
    points: Regression, name: str, fix: Mapping[str, float], seed: int, progress: Callable[[float], None]
) -> tuple[Problem, Inference, dict[str, float], list[str]]:
    """The likelihood, what it says, the goodness of fit, and notes."""
    problem, rng = points.problem().holding(fixed_values(points.unknowns, fix)), np.random.default_rng(seed)
    if len(points.y) <= len(problem.unknowns):
        raise InputError(f"{name}: {len(points.y)} points cannot give {len(problem.unknowns)} parameters an interval")
    inference = infer(problem, search(problem, rng, 8), rng, progress)
    pair = points.y, points.curve(points.x, problem.values(inference.best.point))
    few = ["with so few points, profile intervals are too narrow"] * (len(points.y) < 5 * len(problem.unknowns))
    return problem, inference, {"nse": nse(*pair), "nrmse": nrmse(*pair)}, [*points.notes, *few]


def regression(model: str, source: Source) -> Regression:
    """Read two columns: concentration and response, or temperature and days of development."""
    if model == "seasonal":
        return _seasonal(source)
    table = read_table(source)
    if len(table.header) != 2:
        raise InputError(f"{source.name}: must have two columns, not {len(table.header)}")
    x, y = table.numbers(0, complete=True), table.numbers(1, complete=True)
    wrong = (x < 0) | (y < 0) if model == "log-logistic" else y <= 0
    if wrong.any():
        raise table.error(
            int(wrong.argmax()),
            "a concentration or response is negative" if model == "log-logistic" else "the days must be above 0",
        )
    if len(np.unique(x)) < (2 if model == "degree-days" else 4) or np.ptp(y) == 0:
        raise InputError(f"{source.name}: too few different values for a {model} curve")
    if model == "log-logistic":
        low, high, top = x[x > 0].min(), x.max(), y.max()
        unknowns: tuple[Unknown, ...] = (
            Unknown("lower", 0, 3 * top, (0, top)),
            Unknown("upper", 0, 3 * top, (0, top)),
            Unknown("ec50", low / 100, 100 * high, (low, high)),
            Unknown("slope", 0.1, 50, (0.5, 8)),
        )
        labels = (table.header[0] or "Concentration", table.header[1] or "Response")
        return Regression(
            x, y, labels, unknowns, lambda level, p: log_logistic(level, p["lower"], p["upper"], p["ec50"], p["slope"])
        )
    heat = np.ptp(x) * y.min()
    unknowns = (
        Unknown("threshold", -40, max(1.0, x.max()), (x.min() - 15, x.min()), unit="°C"),
        Unknown("degree_days", heat / 100, heat * 100, (heat / 3, heat * 3), unit="°C d"),
    )
    if model == "piecewise-linear":
        unknowns += (
            Unknown("optimum", -40, x.max(), (x.min(), x.max()), unit="°C"),
            Unknown("decline", 0, 3 / y.min(), (0, 0.2 / y.min()), unit="1/d/°C"),
        )
    return Regression(x, 1 / y, ("Temperature (°C)", "Development (1/d)"), unknowns, _development)
