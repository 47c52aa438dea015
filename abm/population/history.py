"""Censuses as tables that people can read."""

from itertools import pairwise

import numpy as np
import pandas as pd

from abm.arrays import Floats
from abm.population import census
from abm.scenario.scenario import Scenario


def by_day(scenario: Scenario, rows: Floats) -> Floats:
    """Stocks for every day. Where censuses are days apart, each holds until the next."""
    last = scenario.settings.days if len(rows) == len(scenario.census_days) else scenario.census_days[len(rows) - 1]
    return rows[np.searchsorted(scenario.census_days[: len(rows)], np.arange(last + 1), side="right") - 1]


def size_class_names(cuts: list[float]) -> list[str]:
    """Column names for the classes between these lengths."""
    inner = [f"size_{low:g}_to_{high:g}" for low, high in pairwise(cuts)]
    return [f"size_below_{cuts[0]:g}", *inner, f"size_from_{cuts[-1]:g}"] if cuts else []


def daily_table(scenario: Scenario, rows: Floats) -> pd.DataFrame:
    """One row a day, from one replicate's censuses or their mean. Flows are those of the day just ended."""
    stocks = by_day(scenario, rows)
    flows = np.zeros((len(stocks), len(census.FLOWS)))
    flows[scenario.census_days[: len(rows)].astype(int)] = rows[:, : len(census.FLOWS)]
    hatched = np.where(stocks[:, census.HATCHED] > 0, stocks[:, census.HATCHED], np.nan)
    groups = [f"stage_{name}" for name in scenario.physiology.stages]
    groups += size_class_names(scenario.settings.record.size_classes)
    columns = {
        "day": np.arange(len(stocks)),
        "abundance": stocks[:, census.ABUNDANCE],
        **dict(zip(groups, stocks[:, census.STAGES :].T, strict=False)),
        "biomass": stocks[:, census.BIOMASS],
        "mean_length": stocks[:, census.LENGTH] / hatched,
        "internal_concentration": stocks[:, census.INTERNAL] / hatched,
        "crowding_stress": stocks[:, census.CROWDING],
        **dict(zip(census.FLOWS, flows.T, strict=True)),
        "food_left": stocks[:, census.FOOD_LEFT],
    }
    shown = (name for name in columns if scenario.timeline.shared_food or not name.startswith("food_"))
    return pd.DataFrame({name: columns[name] for name in shown})


def size_table(scenario: Scenario, rows: Floats) -> pd.DataFrame:
    """Hatched animals by census day and length."""
    edges = np.linspace(0, scenario.longest, census.SIZE_BINS + 1)
    return pd.DataFrame(
        {
            "day": np.repeat(scenario.census_days[: len(rows)].astype(int), census.SIZE_BINS),
            "length_from": np.tile(edges[:-1], len(rows)),
            "length_to": np.tile(edges[1:], len(rows)),
            "animals": rows[:, -census.SIZE_BINS :].ravel(),
        }
    )
