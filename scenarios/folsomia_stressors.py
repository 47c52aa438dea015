"""Food and cadmium, each against temperature, for the springtail.

Run with: python -m abm.scenarios.folsomia_stressors
"""

import pandas as pd

import abm

_SECOND: dict[str, dict[str, list[float]]] = {
    "food": {"environment.food": [1, 0.848, 0.755]},
    "cadmium": {"exposure.concentration": [0, 800, 1600]},
}


def main(replicates: int = 6) -> dict[str, pd.DataFrame]:
    """Growth rates of the agents and by Euler-Lotka. A positive interaction is more than additive."""
    base = {"days": 400, "max_agents": 5000, "exposure.concentration": 0}
    tables = {}
    for name, levels in _SECOND.items():
        vary: dict[str, list[float]] = {"environment.temperature": [20, 15], **levels}
        rows = abm.sweep("folsomia-cadmium", vary, base, replicates=replicates).rows
        tables[name] = rows.set_index(list(vary))[["growth_rate", "analytic_growth_rate", "analytic_interaction"]]
    return tables


if __name__ == "__main__":
    for table in main().values():
        print(table.round(4), end="\n\n")
