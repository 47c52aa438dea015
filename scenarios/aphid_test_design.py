"""How long an aphid test must run to capture a treatment's effect on λ.

Run with: python -m abm.scenarios.aphid_test_design
"""

from itertools import product

import pandas as pd

import abm


def main(share: float = 0.9) -> pd.DataFrame:
    """The change in λ per six days, and the days of testing that capture `share` of it."""
    rows = []
    for cadmium, imidacloprid in list(product((0, 100, 200), (0, 4, 40)))[1:]:
        levels = {"cadmium": cadmium, "imidacloprid": imidacloprid}
        treated = abm.load_scenario(
            "aphid-cadmium",
            {"exposure": [{"chemical": name, "concentration": level} for name, level in levels.items()]},
        )
        (effect,) = abm.matrix(treated, treated.unexposed()).ltres.values()
        rows.append(
            levels | {"delta_lambda": effect.delta_lambda, "days_needed": 6 * (effect.stages_needed(share) or 0)}
        )
    return pd.DataFrame(rows).set_index(["cadmium", "imidacloprid"])


if __name__ == "__main__":
    print(main().round(3))
