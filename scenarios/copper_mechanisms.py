"""Three ways in which copper may act on the earthworm, and what each means for the population.

Run with: python -m abm.scenarios.copper_mechanisms
"""

import pandas as pd

import abm


def main() -> pd.DataFrame:
    """The growth rate per day at the tested levels, and the critical concentration in mg/kg."""
    rows = {}
    for mode in ("assimilation", "maintenance", "maintenance+reproduction"):
        soil = abm.load_scenario("lumbricus-copper", {"exposure.mode": mode})
        rates = {
            f"r_at_{level}": abm.euler_lotka(soil.changed({"exposure.concentration": level})).growth_rate
            for level in (13, 60, 145)
        }
        rows[mode] = rates | {"critical": abm.theory.critical_concentration(soil)}
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    print(main().round(5))
