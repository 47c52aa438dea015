"""`abm fit`: from a bioassay to parameters."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from abm.analytic.estimate import Estimate
from abm.analytic.goodness import nrmse, nse
from abm.commands.fit_result import Extras, FitResult
from abm.errors import InputError, unknown
from abm.experiments.uncertainty import spread_of
from abm.experiments.work import Progress, Work
from abm.files.bioassay import Bioassay, Course
from abm.files.bioassay_layouts import read_bioassay
from abm.files.series import read_series
from abm.files.source import Source
from abm.files.units import conversion
from abm.fitting import curves, guts
from abm.fitting.budgets import budgets
from abm.fitting.calibration import Calibration, calibrate, fixed_values
from abm.fitting.candidate import Candidate, scope
from abm.fitting.likelihood import Timetable
from abm.fitting.search import infer, search
from abm.fitting.species_file import species_file
from abm.fitting.validation import compare, pooled
from abm.report.fit_panels import fit_panels, regression_panel
from abm.species.loading import bundled_species, load_species

Files = str | Path | Sequence[str | Path]
_SURVIVAL_ONLY = ("guts-sd", "guts-it", "weibull")
_DERIVED_DRAWS = 100


def _listed(files: Files) -> list[str | Path]:
    return [files] if isinstance(files, str | Path) else list(files)


def _fit_curve(model: str, files: list[str | Path], fix: Mapping[str, float], seed: int, work: Work) -> FitResult:
    if len(files) != 1:
        raise InputError(f"{model} is fitted to one file, not {len(files)}")
    regression, rng = curves.regression(model, Source.read(files[0])), np.random.default_rng(seed)
    problem = regression.problem().holding(fixed_values(regression.unknowns, fix))
    if len(regression.y) <= len(problem.unknowns):
        raise InputError(
            f"{files[0]}: {len(regression.y)} points cannot give {len(problem.unknowns)} parameters an interval"
        )
    inference = infer(problem, search(problem, rng, 8), rng, work.report)
    values = problem.values(inference.best.point)
    pair = regression.y, regression.curve(regression.x, values)
    notes = ["the intervals take days as independent, so they are too narrow"] * (model == "seasonal")
    notes += ["with so few points, profile intervals are too narrow"] * (len(regression.y) < 5 * len(problem.unknowns))
    return FitResult(
        model,
        problem,
        inference,
        Extras([regression_panel(regression, values)], {"response": {"nse": nse(*pair), "nrmse": nrmse(*pair)}}),
        notes,
    )


def _courses(assay: Bioassay, model: str, notes: list[str]) -> list[Course]:
    notes += assay.notes
    courses = [
        each._replace(values=np.cbrt(each.values)) if each.endpoint == "weight" else each
        for each in pooled(assay.courses)
    ]
    if model not in _SURVIVAL_ONLY:
        return courses
    if "survival" not in assay.endpoints:
        raise InputError(f"{model} needs numbers of survivors, and the files have none")
    return [course for course in courses if course.endpoint == "survival"]


def _design_notes(courses: list[Course], candidate: Candidate) -> list[str]:
    exposures = {(course.treatment.days, course.treatment.levels) for course in courses}
    exposed, notes = [levels for _, levels in exposures if any(levels)], []
    if candidate.harmless and len(exposed) == len(exposures):
        notes.append("there is no control, so the chemical's effect cannot be told firmly from the background")
    if candidate.toxic and len(exposed) == 1:
        notes.append(
            "there is one exposed treatment, so threshold and strength cannot be told apart; do not extrapolate"
        )
    if any(course.endpoint == "offspring" for course in courses):
        notes.append("summed offspring are not independent from day to day, so the intervals are somewhat too narrow")
    return notes


def _lethal_levels(
    fit: Calibration, courses: list[Course], profiles: list[str | Path], unit: str
) -> dict[str, Estimate]:
    def over_sample(steps: Timetable, share: float) -> Estimate:
        sample = fit.inference.sample[:: max(1, len(fit.inference.sample) // _DERIVED_DRAWS)]
        best, *others = (guts.lethal_factor(values, steps, share) for values in [fit.values, *sample])
        return spread_of(others, math.inf)._replace(value=best) if others else Estimate(best)

    days = scope(courses).days
    constant = guts.exposure_steps(np.array([0.0, days]), np.ones(2))
    derived = {f"LC{percent} at {days:g} d": over_sample(constant, percent / 100) for percent in (10, 50)}
    for profile in profiles:
        series = read_series(Source.read(profile), "exposure")
        factor = conversion(series.unit, unit)
        if factor is None:
            raise InputError(f"{profile}: is in {series.unit}, but the test is in {unit}")
        times, levels = series.as_curve()
        steps = guts.exposure_steps(times, factor * levels)
        derived |= {f"LP{percent} of {Path(profile).name}": over_sample(steps, percent / 100) for percent in (10, 50)}
    return derived


def fit(
    files: Files,
    model: str,
    *,
    fix: Mapping[str, float] | None = None,
    free: Sequence[str] = (),
    modes: Sequence[str] = (),
    options: Mapping[str, str | bool] | None = None,
    validate: Files = (),
    profiles: Files = (),
    species: str = "daphnia",
    chemical: str = "fitted",
    unit: str | None = None,
    seed: int = 1,
    progress: Progress | None = None,
) -> FitResult:
    """Fit a model to the files of one test, by maximum likelihood. No start values are needed.

    Args:
        files: In openGUTS, BYOM or morse layout, or long tables.
        model: `guts-sd`, `guts-it`, `debkiss`, any bundled energy-budget species, or one of the small curves.
        fix: Parameters to hold, by name or symbol.
        free: Parameters to fit beyond the model's usual ones.
        modes: The modes of action to rank; by default each single one.
        options: The model's options.
        validate: The files of a second test, to predict.
        profiles: Exposure files to give LPx for; GUTS only.
        species: The species whose life cycle a GUTS fit is written onto.
        chemical: What to call the chemical in the species file.
        unit: Of the concentrations, if the files do not state it.
        seed: For the search and the sample.
        progress: Called with the share done. It may raise to stop the fit.
    """
    work, notes = Work(progress=progress), list[str]()
    budgeted = [name for name in bundled_species() if load_species(name).definition.fitting]
    aliases = {alias: name for name in budgeted for alias in (name, *load_species(name).definition.aliases)}
    if model not in (known := [*_SURVIVAL_ONLY, *aliases, *curves.CURVES]):
        raise InputError(unknown("model", model, known))
    if (
        (profiles and not model.startswith("guts"))
        or ((modes or options or free) and model not in aliases)
        or (validate and model in curves.CURVES)
    ):
        raise InputError(
            f"{model} does not take that: profiles are for GUTS, modes, options and free for energy budgets, and "
            "validate for both"
        )
    if model in curves.CURVES:
        return _fit_curve(model, _listed(files), fix or {}, seed, work)
    if not chemical or "." in chemical:
        raise InputError("chemical: must be a name without a full stop")

    assay, second = read_bioassay(_listed(files)), read_bioassay(_listed(validate)) if validate else None
    units = {each for each in (unit, assay.unit, second and second.unit) if each}
    if len(units) > 1:
        raise InputError(f"the concentrations are in different units: {' and '.join(sorted(units))}")
    unit = next(iter(units), "test units")
    courses = _courses(assay, model, notes)
    if model in aliases:
        candidates = budgets(
            load_species(aliases[model]),
            courses,
            unit,
            [modes] if isinstance(modes, str) else modes,
            options or {},
            notes,
        )
    elif model == "weibull":
        candidates = [curves.weibull(courses)]
    elif any(any(course.treatment.levels) for course in courses):
        candidates = [guts.guts(model, courses, unit, load_species(species).name)]
    else:
        raise InputError(
            "every concentration is 0, so there is nothing to fit; is there a column called concentration?"
        )
    notes += _design_notes(courses, candidates[0])

    fitted = calibrate(candidates, courses, fix or {}, free, seed, work.report)
    own = compare(fitted, courses, seed)
    extras = Extras(
        fit_panels(own, unit), own.goodness, {"observations": own.observations}, mode=fitted.candidate.mode, unit=unit
    )
    extras.species = species_file(
        fitted, courses, chemical, unit, ", ".join(Path(each).name for each in _listed(files))
    )
    if len(candidates) > 1:
        extras.tables["modes"] = fitted.ranking
        close = fitted.ranking["mode"][fitted.ranking.delta_aic < 4].tolist()
        notes += [f"the data do not choose between the modes {', '.join(close)}"] * (len(close) > 1)
    if second:
        predicted = compare(fitted, _courses(second, model, notes), seed)
        extras.validation, extras.tables["validation"] = predicted.goodness, predicted.observations
        extras.panels += fit_panels(predicted, unit, "validation: ")
    if model.startswith("guts"):
        extras.derived = _lethal_levels(fitted, courses, _listed(profiles), unit)
    elif model == "weibull":
        best, *others = (
            math.log(2) / each["median_life"] ** each["shape"] for each in [fitted.values, *fitted.inference.sample]
        )
        extras.derived = {"scale": spread_of(others or [best], 0.0)._replace(value=best)}
    return FitResult(model, fitted.problem, fitted.inference, extras, notes)
