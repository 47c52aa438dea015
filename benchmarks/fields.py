"""Each field over ten years, its speed, and what moves its answer: python -m benchmarks.fields DATA."""

import sys
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import abm
from abm.experiments.replicates import simulate
from benchmarks.timing import importing, in_turn

FIELDS = ("lumbricus-field", "aporrectodea-field", "folsomia-field")
CLIMATES = ("bundled", "Berlin", "Kansas")
_FILES = {
    "Berlin": ("temperature/produkt_erdbo_tag_20161112_20180515_00403.txt", ("temperature",)),
    "Kansas": ("soil/uscrn_KS_Manhattan_6_SSW.csv", ("temperature", "moisture")),
}
_DECADE = {"days": 3650, "exposure": None}
_ASSUMED = ("habit_depth", "daily_move", "background_hazard", "food_yield", "food_turnover", "half_saturation")


def yearly(name: str, climate: str, data: Path, replicates: int = 4) -> dict[str, float]:
    """Densities per m². The drift is the last four years over the first four."""
    changes: dict[str, Any] = {**_DECADE, "replicates": replicates}
    if climate in _FILES:
        file, quantities = _FILES[climate]
        changes |= {f"environment.soil.{each}": {"file": data / file, "repeat": True} for each in quantities}
        changes |= {"environment.temperature": None, "start_date": "2010-01-01"}
    usual, rich = (abm.run(name, changes | {"environment.soil.organic_matter": each}).daily[1:] for each in (3, 6))
    days = usual.density_per_m2.to_numpy().reshape(10, 365)
    years, months = days.mean(axis=1), days[:, :360].reshape(10, 12, 30).mean(axis=(0, 2))
    return {
        "lowest year": years.min(),
        "highest year": years.max(),
        "lowest day": days.min(),
        "highest day": days.max(),
        "g per m²": usual.biomass_g_per_m2.mean(),
        "drift": years[-4:].mean() / years[:4].mean(),
        "highest month over lowest": months.max() / months.min(),
        "biomass on twice the food": rich.biomass.mean() / usual.biomass.mean(),
    }


def sensitivity(name: str) -> dict[str, list[float]]:
    """The mean loss of animals over three sprayed years, with one assumption halved and then doubled."""
    base = abm.load_scenario(name, {"days": 1200, "start.settle_days": 1095, "replicates": 8})
    keys = {f"parameters.{each}": base.parameters[each].value for each in _ASSUMED}
    keys |= {"variation": 0.25, "exposure.dt50": 60.0, "exposure.mixing_depth_cm": 5.0}

    def loss(changes: dict[str, float]) -> float:
        setup = base.changed(changes)
        control, exposed = (simulate(each).counted[:, 110:].mean() for each in (setup.unexposed(), setup))
        return float(1 - exposed / control)

    found = {key: [loss({key: value * factor}) for factor in (0.5, 2)] for key, value in keys.items()}
    return {"as bundled, three seeds": [loss({"seed": seed}) for seed in (1, 2, 3)], **found}


def speed() -> list[float]:
    """One replicate of ten sprayed years with its settling, over the time of importing Mesa and numba."""
    jobs = [partial(abm.run, name, {"days": 3650}, replicates=1) for name in FIELDS]
    for job in jobs:
        job()
    imports, *runs = in_turn(3, importing, *jobs)
    return [seconds / imports for seconds in runs]


if __name__ == "__main__":
    warnings.simplefilter("ignore", abm.ScenarioWarning)
    print(dict(zip(FIELDS, np.round(speed(), 2).tolist(), strict=True)))
    for field in FIELDS:
        for place in CLIMATES:
            print(
                field,
                place,
                {key: float(f"{value:.3g}") for key, value in yearly(field, place, Path(sys.argv[1])).items()},
            )
    for setting, losses in sensitivity(FIELDS[0]).items():
        print(setting, *(f"{each:.1%}" for each in losses))
