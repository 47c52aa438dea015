"""The springtail's time to extinction in random weather, against cadmium in the soil.

Run with: python -m abm.scenarios.cadmium_extinction
"""

import pandas as pd

import abm


def main(replicates: int = 200) -> pd.DataFrame:
    """Mean days to extinction on a plot of 100 cm², and their fall against clean soil."""
    plot = {"environment.area_m2": 0.01, "days": 7000}
    rows = abm.sweep(
        "folsomia-markov", {"exposure.concentration": [0, 50, 100, 200, 1000]}, plot, replicates=replicates
    ).rows
    times = rows.set_index("exposure.concentration").filter(like="extinction_mean_time")
    return times.assign(fall=1 - times.extinction_mean_time / times.extinction_mean_time.iloc[0])


if __name__ == "__main__":
    print(main().round(2))
