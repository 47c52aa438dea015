"""An exposed population against its control."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm.analytic.estimate import Estimate, difference_in_share, mean_of
from abm.analytic.extinction import Extinction, extinction_of
from abm.arrays import Floats
from abm.experiments.work import Work
from abm.risk.effects import Recovery, peak_effect, recovery, shares_of_effect
from abm.risk.margins import PRECISION, effect_factor, relative_width
from abm.risk.trials import Trials
from abm.scenario.scenario import Scenario

_SAMPLE = 5000  # agents, for populations without a limit; pairing keeps the noise of so small a sample low
_FIRST_EFFORT, _MOST_EFFORT = 5e7, 8e8  # agent-steps for one factor
_DAILY_ERROR = 0.02  # of the effect, which recovery needs


@dataclass(frozen=True)
class Assessment:
    """The risk endpoints of one exposure."""

    scenario: Scenario
    replicates: int
    daily: pd.DataFrame
    effects: dict[str, Estimate]  # the largest, on abundance, biomass and adults
    recovery: Recovery
    growth_recovery: Recovery | None  # of the growth rate, where nothing limits the population
    extinction: Extinction
    control_extinction: Extinction
    added_risk: Estimate
    margins: dict[str, Estimate]  # ep10, ep50
    warnings: list[str]


def _daily(days: Floats, control: Floats, exposed: Floats, others: dict[str, tuple[Floats, Floats]]) -> pd.DataFrame:
    shares, mean = shares_of_effect(control, exposed), exposed.mean(axis=0)
    low, high = np.quantile(control, [0.025, 0.975], axis=0)
    effect = np.array([mean_of(column) for column in shares.T], float)
    columns = {
        "day": days.astype(int),
        "control": control.mean(axis=0),
        "normal_low": low,
        "normal_high": high,
        "exposed": mean,
    }
    columns |= {
        "outside_normal_range": ((mean < low * (1 - 1e-12)) | (mean > high * (1 + 1e-12)))
        & ~np.isclose(mean, control.mean(axis=0))
    }
    columns |= {"effect": effect[:, 0], "effect_low": effect[:, 1], "effect_high": np.minimum(1, effect[:, 2])}
    return pd.DataFrame(
        columns | {f"effect_on_{name}": shares_of_effect(*pair).mean(axis=0) for name, pair in others.items()}
    )


def _growth_recovery(days: Floats, control: Floats, exposed: Floats, threshold: float) -> Recovery | None:
    """The same for the mean growth of the past week, as a share of the control's long-run rate."""
    lag, sizes = max(1, round(7 / days[1])), np.array([control.mean(axis=0), exposed.mean(axis=0)])
    if len(days) <= lag or not sizes.all() or sizes[0, -1] <= sizes[0, 0]:
        return None
    deficit = np.log(sizes[0] / sizes[1]) + control / sizes[0] - exposed / sizes[1]
    lost = deficit - deficit[:, np.maximum(0, np.arange(len(days)) - lag)]
    return recovery(lost / (lag * math.log(sizes[0, -1] / sizes[0, 0]) / (len(days) - 1)), days, threshold)


def assess_exposure(
    scenario: Scenario, work: Work, threshold: float, fixed: bool, levels: tuple[int, ...] = (50, 10)
) -> Assessment:
    """Unless the scenario's replicates are `fixed`, more are run where the endpoints need them."""
    sampled = scenario.changed(
        {"max_agents": scenario.settings.max_agents or max(_SAMPLE, scenario.founder_count * 5 // 4)}
    )

    def progress(share: float) -> None:  # the work ahead is not known, so the bar slows as it fills
        work.report(1 - math.exp(-trials.agent_steps / (3 * _MOST_EFFORT)))

    trials = Trials(sampled, Work(work.workers, work.executor, progress))
    count, days = scenario.settings.replicates, scenario.census_days
    first, most = (
        (count, count)
        if fixed
        else (min(64, max(8, trials.affordable(_FIRST_EFFORT))), max(8, trials.affordable(_MOST_EFFORT)))
    )
    while True:
        control, exposed = trials.gathered(0.0, count), trials.gathered(1.0, count)
        error = np.quantile(shares_of_effect(control, exposed).std(axis=0), 0.9) / math.sqrt(count)
        if fixed or (error <= _DAILY_ERROR and count >= first) or count >= most // 2:
            break
        count = min(most // 2, max(first, 2 * count))

    def pair(name: str) -> tuple[Floats, Floats]:
        return trials.gathered(0.0, count, name), trials.gathered(1.0, count, name)

    stages, ends = pair("stages"), pair("extinct_on")
    others = {"biomass": pair("biomass"), "adults": (stages[0][:, :, -1], stages[1][:, :, -1])}
    margins, guess = {f"ep{level}": Estimate() for level in levels}, 1.0
    notes = [*scenario.warnings, *trials.ensembles(1.0, count)[0].warnings]
    if not scenario.timeline.concentrations.any():
        notes.append("there is no exposure, so there is no effect and no margin")
    elif not control[:, 0].any():
        notes.append("there are no founders, so there is no effect and no margin")
    else:
        for level in levels:
            margins[f"ep{level}"] = found = effect_factor(trials.peak, level / 100, first, most, guess)
            guess = found.value or 1.0
            notes += _margin_notes(scenario, f"EP{level}", found)
    risks = extinction_of(ends[0], days[-1]), extinction_of(ends[1], days[-1])
    if (risks[0].probability.value or 0) > 0.1:
        notes.append(f"{risks[0].probability.value:.0%} of the controls die out, which makes the effects hard to read")
    gone_anyway, gone = np.isfinite(ends)
    return Assessment(
        scenario,
        count,
        _daily(days, control, exposed, others),
        {name: peak_effect(*both) for name, both in ({"abundance": (control, exposed)} | others).items()},
        recovery(shares_of_effect(control, exposed), days, threshold),
        None if scenario.interacting else _growth_recovery(days, control, exposed, threshold),
        risks[1],
        risks[0],
        difference_in_share(int((gone > gone_anyway).sum()), int((gone < gone_anyway).sum()), count),
        margins,
        notes,
    )


def _margin_notes(scenario: Scenario, name: str, found: Estimate) -> list[str]:
    if found.value is None:
        return [f"{name} is undefined: no factor on the exposure gives that effect"]
    notes = [f"at {name}, {note}" for note in scenario.scaled(found.value).warnings if note not in scenario.warnings]
    if relative_width(found) > 4 / 3 * PRECISION:
        notes.append(f"{name} is known less well than ±20%; more replicates or a larger population would narrow it")
    return notes
