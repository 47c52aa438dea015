"""`abm assess`: how hard a population is hit, whether it recovers, and how large the margin is."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from abm.analytic.critical import PRECISION, critical_concentration, effect_concentration
from abm.analytic.estimate import Estimate
from abm.analytic.euler_lotka import euler_lotka
from abm.commands.result import Changes, Result, prepared
from abm.errors import InputError
from abm.experiments.uncertainty import draw_notes, spread_of
from abm.experiments.work import Progress, Work
from abm.report.chart import Panel
from abm.report.risk_panels import risk_panels
from abm.risk.assessment import Assessment, assess_exposure
from abm.risk.effects import Recovery
from abm.scenario.saving import scenario_files
from abm.scenario.scenario import Scenario, ScenarioLike

_ENDPOINTS: tuple[Literal["length", "offspring"], ...] = ("length", "offspring")


class AssessResult(Result):
    """Risk endpoints. The attributes are those of the first profile; the table `endpoints` has them all.

    Attributes:
        max_effect: The largest loss of abundance against the control, from 0 to 1.
        recovery_time: Days from the effect first passing the threshold until it stays below.
        ep10: The factor on the exposure that makes the largest effect 10%; likewise `ep50`.
        critical_concentration: The constant concentration at which r = 0.
    """

    command = "assess"
    scenario: Scenario

    def __init__(
        self, assessments: dict[str, Assessment], threshold: float, spreads: dict[str, dict[str, Estimate]], draws: int
    ) -> None:
        self._assessments, self._threshold, self._spreads = assessments, threshold, spreads
        first = next(iter(assessments.values()))
        self.scenario, self.daily = first.scenario, first.daily
        self.max_effect, self.recovery_time = first.effects["abundance"], first.recovery.time
        self.ep10, self.ep50 = first.margins["ep10"], first.margins["ep50"]
        level = critical_concentration(self.scenario)
        self.critical_concentration = (
            Estimate(level, level * (1 - PRECISION), level * (1 + PRECISION)) if level else Estimate()
        )
        self._ecx = _individual_effects(self.scenario)
        several = len(assessments) > 1
        notes = [f"{name}: " * several + note for name, each in assessments.items() for note in each.warnings]
        super().__init__(notes + draw_notes(draws))

    def _described(self, name: str) -> dict[str, Any]:
        each = self._assessments[name]
        daily, control_time, time = each.daily, each.control_extinction.mean_time.value, each.extinction.mean_time.value
        fields = {
            "profile": name,
            "replicates": each.replicates,
            "max_effect": each.effects["abundance"],
            "max_effect_day": int(daily.day[daily.effect.argmax()]) if daily.effect.max() > 0 else None,
            "max_effect_on_biomass": each.effects["biomass"],
            "max_effect_on_adults": each.effects["adults"],
            "days_outside_normal_range": int(daily.outside_normal_range.sum()) * each.scenario.period,
            "recovery": each.recovery.outcome,
            "recovery_time": each.recovery.time,
            "growth_recovery_time": each.growth_recovery.time if each.growth_recovery else Estimate(),
            "extinction_risk": each.extinction.probability,
            "control_extinction_risk": each.control_extinction.probability,
            "added_extinction_risk": each.added_risk,
            "fall_in_extinction_time": 1 - time / control_time if time is not None and control_time else None,
            **each.margins,
        }
        return fields | ({"parameter_uncertainty": self._spreads[name]} if name in self._spreads else {})

    def _fields(self) -> dict[str, Any]:
        profiles = [self._described(name) for name in self._assessments]
        shared = {
            "critical_concentration": self.critical_concentration,
            "unit": self.scenario.toxicants[0].definition.unit,
            "threshold": self._threshold,
        }
        return {
            **profiles[0],
            **shared,
            "effect": self.daily.effect,
            "ecx": self._ecx.to_dict("records"),
            "profiles": profiles,
        }

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """`endpoints` (a row for each profile), `daily`, and the individual `ecx`."""
        rows = []
        for name in self._assessments:
            fields, row = self._described(name), dict[str, Any]()
            fields |= {
                f"{key}_over_parameters": spread for key, spread in fields.pop("parameter_uncertainty", {}).items()
            }
            for key, value in fields.items():
                row |= (
                    dict(zip((key, f"{key}_low", f"{key}_high"), value, strict=True))
                    if isinstance(value, Estimate)
                    else {key: value}
                )
            rows.append(row)
        daily = pd.concat({name: each.daily for name, each in self._assessments.items()}, names=["profile"])
        return {"endpoints": pd.DataFrame(rows), "daily": daily.reset_index(0), "ecx": self._ecx}

    def _other_files(self) -> dict[str, bytes]:
        later = enumerate(list(self._assessments.values())[1:], 2)
        copies = {
            f"profile-{number}/{name}": content
            for number, each in later
            for name, content in scenario_files(each.scenario).items()
        }
        return super()._other_files() | copies

    def panels(self) -> list[Panel]:
        """Abundance, effect and exposure, for the first five profiles."""
        several = len(self._assessments) > 1
        return [
            replace(panel, title=f"{panel.title}: {Path(name).stem[:24]}") if several else panel
            for name, each in list(self._assessments.items())[:5]
            for panel in risk_panels(each, self._threshold)
        ]

    def endpoints(self, profile: str | None = None) -> list[tuple[str, str]]:
        """One profile's endpoints in words."""
        name = profile or next(iter(self._assessments))
        each, fields = self._assessments[name], self._described(name)
        day = f", around day {fields['max_effect_day']}" * bool(fields["max_effect_day"])
        rows = [
            ("Largest effect", _percent(each.effects["abundance"]) + day),
            ("Outside normal range", f"{fields['days_outside_normal_range']} d"),
            ("Recovery of numbers", self._recovery(each.recovery)),
            *([("Recovery of growth rate", self._recovery(each.growth_recovery))] if each.growth_recovery else []),
            (
                "Extinction risk",
                f"{each.extinction.probability.text(digits=2)}; control "
                f"{each.control_extinction.probability.value:.2g}",
            ),
            *((key.upper(), margin.text("× the exposure", 3)) for key, margin in each.margins.items()),
            *(
                ("Effect over parameters", _percent(spread))
                if key == "max_effect"
                else (f"{key.upper()} over parameters", spread.text("× the exposure", 3))
                for key, spread in self._spreads.get(name, {}).items()
            ),
        ]
        critical = Estimate(self.critical_concentration.value).text(self.scenario.toxicants[0].definition.unit)
        return [*rows, ("Critical concentration", critical), ("Replicates", str(each.replicates))]

    def _recovery(self, found: Recovery) -> str:
        words = {
            "no effect": f"not needed: the effect never clearly passes {self._threshold:.0%}",
            "not recovered": "not within the run",
        }
        return words.get(found.outcome) or found.time.text("d")

    def summary(self) -> str:
        """The endpoints of each profile."""
        titles = {self.scenario.name: self.scenario.settings.title}
        return "\n\n".join(
            "\n".join([titles.get(name) or name, *(f"{label:26}{text}" for label, text in self.endpoints(name))])
            for name in self._assessments
        )


def _percent(share: Estimate) -> str:
    return share.mapped(lambda each: 100 * each).text("%", 3)


def _individual_effects(scenario: Scenario) -> pd.DataFrame:
    rows = []
    if scenario.physiology.has_energy_budget and scenario.toxicants[0].modes:
        maturity = euler_lotka(scenario.steadied().unexposed()).age_at_maturity or 10.0
        for day in np.unique(np.ceil(maturity * np.array([1.5, 2, 3, 4.5]))):
            rows += [
                (day, name, *(effect_concentration(scenario, name, share, day) for share in (0.1, 0.5)))
                for name in _ENDPOINTS
            ]
    return pd.DataFrame(rows, columns=["day", "endpoint", "ec10", "ec50"])


def _under(scenario: Scenario, profile: str | Path, keep_days: bool) -> Scenario:
    """The scenario with this file as the only exposure of each chemical, for as long as the file lasts."""
    changes: dict[str, Any] = {}
    for key in scenario.exposure_keys:
        changes |= {f"{key}.file": Path(profile).resolve(), f"{key}.pulses": None, f"{key}.concentration": None}
    exposed = scenario.changed(changes)
    days = math.ceil(max(exposed.series[each.name].as_curve()[0][-1] for each in exposed.toxicants) - 1e-6)
    return exposed if keep_days else exposed.changed({"days": max(days, scenario.settings.days)})


def assess(
    scenario: ScenarioLike,
    changes: Changes = None,
    *,
    profiles: Sequence[str | Path] = (),
    threshold: float = 0.1,
    replicates: int | None = None,
    seed: int | None = None,
    draws: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> AssessResult:
    """Compare an exposed population with its control.

    Each file in `profiles` takes the place of the scenario's exposure in turn, and lengthens the run to its own
    end unless `changes` sets `days`. `threshold` is the effect below which the population counts as recovered.
    Replicates are added until the endpoints are precise, unless `replicates` fixes their number. The other
    arguments are those of `run`.
    """
    loaded, work = prepared(scenario, changes, replicates, seed), Work(workers, executor, progress)
    if not 0 < threshold < 1:
        raise InputError(f"threshold: must be between 0 and 1, not {threshold}")
    files = [profiles] if isinstance(profiles, str | Path) else profiles
    cases = {str(file): _under(loaded, file, "days" in (changes or {})) for file in files} or {loaded.name: loaded}
    if not all(case.toxicants for case in cases.values()):
        raise InputError(f"{loaded.name}: exposure: is required for an assessment; add it, or give a profile")
    drawn = loaded.draws(draws)
    rounds = len(cases) * (1 + len(drawn))
    parts = (work.part(done / rounds, (done + 1) / rounds) for done in range(rounds))
    assessments, spreads = {}, {}
    for name, case in cases.items():
        assessments[name] = assess_exposure(case, next(parts), threshold, replicates is not None)
        others = [assess_exposure(case.changed(draw), next(parts), threshold, True) for draw in drawn]
        if others:
            spreads[name] = {"max_effect": spread_of([each.effects["abundance"].value for each in others], 0.0)}
            spreads[name] |= {
                key: spread_of([each.margins[key].value for each in others], math.inf) for key in ("ep10", "ep50")
            }
    return AssessResult(assessments, threshold, spreads, draws)
