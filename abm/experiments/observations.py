"""Counts beside a simulation."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from abm.analytic.goodness import nrmse, nse
from abm.population.history import size_class_names
from abm.scenario.scenario import Scenario


def simulated_columns(scenario: Scenario, counted: Iterable[str]) -> dict[str, str]:
    """The column of the daily table for each counted quantity."""
    known = {
        "total": "abundance",
        "biomass": "biomass",
        "hatched": "hatched" if scenario.physiology.unhatched_stages else "abundance",
    } | {stage: f"stage_{stage}" for stage in scenario.physiology.stages}
    columns = () if scenario.observations is None else scenario.observations.columns[1:]
    sizes = [name for name in columns if name not in known]
    known |= dict(zip(sizes, size_class_names(scenario.settings.record.size_classes), strict=False))
    return {name: known[name] for name in counted}


def beside(scenario: Scenario, counts: pd.DataFrame, daily: pd.DataFrame) -> pd.DataFrame:
    """Each count within the run, with the simulated mean of its day."""
    rows = counts[counts.day <= scenario.settings.days]
    pairs = [
        pd.DataFrame(
            {
                "quantity": name,
                "day": rows.day,
                "observed": rows[name],
                "simulated": np.interp(rows.day, daily.day, daily[column]),
            }
        )
        for name, column in simulated_columns(scenario, counts.columns[1:]).items()
    ]
    return pd.concat(pairs).dropna()


def scores(observed: pd.DataFrame) -> pd.DataFrame:
    """NSE and NRMSE against the mean count of each day, and NSE against every single count."""
    rows = {}
    for name, each in observed.groupby("quantity", sort=False):
        means = each.groupby("day")[["observed", "simulated"]].mean()
        pair = means.observed, means.simulated
        rows[name] = (nse(*pair), nrmse(*pair), nse(each.observed, each.simulated))
    return pd.DataFrame.from_dict(rows, "index", columns=["nse", "nrmse", "nse_single_counts"]).rename_axis("quantity")
