"""How the time between two pulses of fenvalerate decides their effect.

Run with: python -m abm.scenarios.pulse_intervals
"""

import pandas as pd

import abm


def main(replicates: int = 100) -> pd.DataFrame:
    """Abundance on day 35 and the risk of extinction, by the day of the second pulse. The first is on day 9."""
    key = "exposure.pulses.1.day"
    rows = abm.sweep("daphnia-two-pulses", {key: [10, 12, 14, 16, 19, 23, 28]}, replicates=replicates).rows
    return rows.assign(interval=rows[key] - 9).set_index("interval")[["final_abundance", "extinction_probability"]]


if __name__ == "__main__":
    print(main().round(2))
