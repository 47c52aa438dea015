"""Fit `lumbricus-rubellus` and `folsomia-candida`: python -m abm.scenarios.fit_soil_animals DATA_FOLDER."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import optimize

import abm

from . import soil_studies as studies

WORM = {"zoom_factor": 0.9, "conductance": 0.023, "crowding_coefficient": 5.0}
SPRINGTAIL = {"ageing_acceleration": 1e-4, "starvation_tolerance": 1.0, "crowding_coefficient": 0.02}
BOXES = {"182 days": {"food": 0.5}, "636 days": {"food": 0.7}}  # to start from
# Klok and de Roos (1996), at 15 °C: mg at hatching and at puberty, days in the cocoon, cocoons per day and mg^⅔.
LIFE_HISTORY = (14.0, 779.0, 42.0, 0.001)


def fitted(tables: dict[str, studies.Table], start: dict[str, float], more: list[str]) -> abm.FitResult:
    """One species against its scenarios."""
    scenarios = [table | {"parameters": table.get("parameters", {}) | start} for table in tables.values()]
    return abm.fit(scenarios, "population", free=[*start, *more], rounds=30)


def worm_life_history(growth: dict[str, float]) -> dict[str, float]:
    """The four values that give Klok and de Roos's life history. They leave growth as it is."""
    names = ("birth_maturity", "puberty_maturity", "hatching_delay", "kappa")

    def gaps(logs: np.ndarray) -> np.ndarray:
        values = growth | dict(zip(names, np.exp(logs).tolist(), strict=True))
        traits = abm.traits("lumbricus-rubellus", temperature=15, changes={"parameters": values})
        found, life = traits.to_dict(), traits.life
        hatching, puberty = (found["hatching_delay"] + found[f"age_at_{event}"] for event in ("birth", "puberty"))
        born, mature = np.interp([hatching, puberty], life.age, life.biomass)
        return np.log([born, mature, hatching, found["reproduction_rate"] / life.biomass.max() ** (2 / 3)]) - np.log(
            LIFE_HISTORY
        )

    logs = optimize.least_squares(
        gaps, np.log([2.0, 300.0, 10.0, 0.85]), bounds=(-9, [9, 9, 9, -0.01]), diff_step=1e-3
    ).x
    return dict(zip(names, np.exp(logs).tolist(), strict=True))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        data, scratch = Path(sys.argv[1]), Path(folder)
        print(worm := fitted(studies.pots(data, scratch), WORM, []))
        print(worm_life_history({name: worm.parameters[name].value or 0.0 for name in WORM}), flush=True)
        print(fitted(studies.boxes(data, scratch, BOXES), SPRINGTAIL, ["environment.food"]))
