"""Fit the values of the bundled `daphnia`: python -m abm.scenarios.fit_daphnia DATA_FOLDER OUT_FOLDER."""

import sys
import tempfile
from pathlib import Path

import tomli_w

import abm

from . import daphnia_studies as studies

START = {
    "conductance": 1.09,
    "kappa": 0.32,
    "somatic_maintenance": 0.7,
    "maturity_maintenance": 0.27,
    "egg_reserve": 0.165,
    "birth_maturity": 0.04,
    "puberty_maturity": 0.64,
    "damage_rate": 0.15,
    "lethal_damage": 0.34,
    "plasticity_threshold": 0.33,
    "allocation_tolerance": 0.13,
    "filter_plasticity": 2.8,
    "h6_egg_tolerance": 0.01,
    "h6_egg_most": 2.5,
    "ageing_acceleration": 0.00025,
    "variation": 0.45,
    "founder_phase": 6.3,
}
CARBON = 0.0053  # mg C in a million cells of Chlorella, to start from
LONG_RATION = 0.34  # mg C a day in the 200-day culture, likewise
WEIGHTS = {"800 mL vessels": 3, "starvation": 5}  # the only counts whose set-up is fully known


def main(data: Path, rounds: int = 110) -> abm.FitResult:
    """All the calibration data at once. The four-temperature aquaria are not among them."""
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        tables = {
            "800 mL vessels": studies.vessel(data, scratch),
            **studies.rations(data, scratch, CARBON),
            "200 days": studies.long_culture(data, scratch, LONG_RATION),
            "starvation": studies.starvation(data, scratch),
        }
        for name, table in tables.items():
            table["record"]["weight"] = WEIGHTS.get(name, 1)
            (scratch / f"{name}.toml").write_text(tomli_w.dumps(table | {"parameters": START}), encoding="utf-8")
        files = [*(scratch / f"{name}.toml" for name in tables), studies.flow_through(data, scratch)]
        return abm.fit(files, "population", free=[*START, "environment.food.factor"], rounds=rounds)


if __name__ == "__main__":
    result = main(Path(sys.argv[1]))
    print(result)
    result.save(sys.argv[2])
