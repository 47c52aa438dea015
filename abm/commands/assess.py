"""`abm assess`: how hard a population is hit, whether it recovers, and how large the margin is."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from abm.analytic.critical import PRECISION, critical_concentration
from abm.analytic.estimate import Estimate
from abm.commands.result import Changes, Result, prepared
from abm.errors import InputError
from abm.experiments.uncertainty import draw_notes
from abm.experiments.work import Progress, Work
from abm.files.choice import Columns
from abm.report.chart import Panel
from abm.report.risk_panels import risk_panels
from abm.risk.assessment import Assessment, assess_exposure, over_parameters
from abm.risk.effects import Recovery
from abm.risk.individuals import individual_effects
from abm.risk.profiles import under_profile
from abm.risk.trials import Settled
from abm.scenario.saving import scenario_files
from abm.scenario.scenario import Scenario, ScenarioLike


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
        self,
        assessments: dict[str, Assessment],
        threshold: float,
        spreads: dict[str, dict[str, Estimate]],
        remarks: list[str],
        own_behaviour: bool = False,
    ) -> None:
        self._assessments, self._threshold, self._spreads = assessments, threshold, spreads
        first = next(iter(assessments.values()))
        self.scenario, self.daily = first.scenario, first.daily
        self.max_effect, self.recovery_time = first.peaks["abundance"].effect, first.recovery.time
        self.ep10, self.ep50 = first.margins["ep10"], first.margins["ep50"]
        self._own_behaviour = own_behaviour
        level = None if own_behaviour else critical_concentration(self.scenario)
        self.critical_concentration = (
            Estimate(level, level * (1 - PRECISION), level * (1 + PRECISION)) if level else Estimate()
        )
        self._ecx = individual_effects(self.scenario)
        several = len(assessments) > 1
        notes = [f"{name}: " * several + note for name, each in assessments.items() for note in each.warnings]
        if own_behaviour:
            notes.append(
                "theory does not know the agents' own behaviour, so there is no critical concentration, and ECx "
                "ignores it"
            )
        super().__init__(notes + remarks)

    @property
    def readings(self) -> list[str]:
        """How each input file was read."""
        return list(dict.fromkeys(line for each in self._assessments.values() for line in each.scenario.readings))

    @property
    def _as_run(self) -> Scenario:
        return self.scenario.changed({"replicates": next(iter(self._assessments.values())).replicates})

    def _described(self, name: str) -> dict[str, Any]:
        each = self._assessments[name]
        peak = each.peaks["abundance"]
        daily, control_time, time = each.daily, each.control_extinction.mean_time.value, each.extinction.mean_time.value
        fields = {
            "profile": name,
            "replicates": each.replicates,
            "max_effect": each.peaks["abundance"].effect,
            "max_effect_day": int(daily.day[peak.row]) if peak.effect.value else None,
            "max_effect_still_rising": peak.unfinished,
            "max_effect_on_biomass": each.peaks["biomass"].effect,
            "max_effect_on_adults": each.peaks["adults"].effect,
            "days_outside_normal_range": int(daily.outside_normal_range.sum()) * each.scenario.period,
            "recovery": each.recovery.outcome,
            "recovery_time": each.recovery.time,
            "growth_recovery_time": each.growth_recovery.time if each.growth_recovery else Estimate(),
            "extinction_risk": each.extinction.probability,
            "control_extinction_risk": each.control_extinction.probability,
            "added_extinction_risk": each.added_risk,
            "fall_in_extinction_time": 1 - time / control_time if time is not None and control_time else None,
            **each.margins,
            **({"highest_rate_g_ha": each.highest_rate} if each.highest_rate else {}),
            **({} if each.years is None else {"years": each.years.to_dict("records")}),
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
            fields.pop("years", None)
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
        years = {name: each.years for name, each in self._assessments.items() if each.years is not None}
        in_soil = {"years": pd.concat(years, names=["profile"]).reset_index(0)} if years else {}
        return {"endpoints": pd.DataFrame(rows), "daily": daily.reset_index(0), "ecx": self._ecx, **in_soil}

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
        day += ", and still rising when the run ends" * fields["max_effect_still_rising"]
        extinct = ": the population is extinct" * (each.extinction.probability.value == 1)
        rows = [
            ("Largest effect", _percent(each.peaks["abundance"].effect) + day),
            ("Outside normal range", f"{fields['days_outside_normal_range']} d"),
            ("Recovery of numbers", self._recovery(each.recovery) + extinct),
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


def assess(
    scenario: ScenarioLike,
    changes: Changes = None,
    *,
    profiles: Sequence[str | Path] = (),
    profile_unit: str | None = None,
    column: Columns = None,
    sheet: str | None = None,
    date_order: str | None = None,
    threshold: float = 0.1,
    replicates: int | None = None,
    seed: int | None = None,
    draws: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    agent_class: type | None = None,
) -> AssessResult:
    """Compare an exposed population with its control.

    Each file in `profiles` takes the place of the scenario's exposure in turn, and lengthens the run to its own
    end unless `changes` sets `days`. `profile_unit` is that of files that state none, and `column`, `sheet` and
    `date_order` say how to read them. `threshold` is the effect below which the population counts as recovered.
    Replicates are added until the endpoints are precise, unless `replicates` fixes their number. The other arguments
    are those of `run`.
    """
    loaded, work = prepared(scenario, changes, replicates, seed), Work(workers, executor, progress)
    if not 0 < threshold < 1:
        raise InputError(f"threshold: must be between 0 and 1, not {threshold}")
    files = [profiles] if isinstance(profiles, str | Path) else profiles
    reading = {"unit": profile_unit, "column": column, "sheet": sheet, "date_order": date_order}
    if not files and (key := next((key for key, value in reading.items() if value), None)):
        raise InputError(f"the {key} is for a profile; for the scenario's own exposure, set exposure.{key}")
    notes: list[str] = []
    cases = {str(file): under_profile(loaded, file, reading, changes or {}, notes) for file in files} or {
        loaded.name: loaded
    }
    if not all(case.toxicants for case in cases.values()):
        raise InputError(f"{loaded.name}: exposure: is required for an assessment; add it, or give a profile")
    drawn = next(iter(cases.values())).draws(draws)
    rounds = len(cases) * (1 + len(drawn))
    parts = (work.part(done / rounds, (done + 1) / rounds) for done in range(rounds))
    assessments, spreads, settled = {}, {}, Settled()
    for name, case in cases.items():
        assessments[name] = assess_exposure(
            case, next(parts), threshold, replicates is not None, agent_class, settled=settled
        )
        others = [assess_exposure(case.changed(draw), next(parts), threshold, True, agent_class) for draw in drawn]
        if others:
            spreads[name] = over_parameters(others)
    return AssessResult(assessments, threshold, spreads, notes + draw_notes(draws), agent_class is not None)
