"""The time for all of one animal's margins: python -m benchmarks.margins PROFILE, with a profile of 485 days."""

import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import abm
from benchmarks.timing import importing, in_turn


def main(profile: str) -> None:
    """Print it over the time of the imports, and per day for the same profile repeated over 20 years."""
    warnings.simplefilter("ignore", abm.ScenarioWarning)
    days, levels = np.loadtxt(profile).T
    with tempfile.TemporaryDirectory() as folder:
        long = Path(folder, "long.txt")
        np.savetxt(long, np.concatenate([np.c_[days + 485 * turn, levels] for turn in range(15)]))
        for scenario in ("debtox2019-pulse", "daphnia-pulse", "daphnia-food-limited"):
            jobs = [partial(abm.margin, scenario, profiles=[each], workers=1) for each in (profile, long)]
            jobs[0]()
            imports, short, years = in_turn(3, importing, *jobs)
            print(f"{scenario}: {short / imports:.2f} of the imports; 20 years cost {years / short / 15:.2f} per day")


if __name__ == "__main__":
    main(sys.argv[1])
