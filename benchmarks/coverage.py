"""How often GUTS's 95% intervals hold the truth, on simulated tests. Run with: python -m benchmarks.coverage."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import abm

# The design and the true values of set A of the GUTS ring test.
TRUTH = {
    "guts-sd": {"kd": 0.8, "mw": 3.0, "bw": 0.6, "hb": 0.01},
    "guts-it": {"kd": 0.8, "mw": 5.0, "beta": 5.3, "hb": 0.02},
}
LEVELS, DAYS, ANIMALS = (0, 2, 4, 6, 8, 16), np.arange(7), 20


def survival(truth: dict[str, float], level: float) -> np.ndarray:
    """The closed form under a constant concentration, which shares nothing with the fitting."""
    kd, mw = truth["kd"], truth["mw"]
    damage = level * -np.expm1(-kd * DAYS)
    if "beta" in truth:
        return np.asarray(np.exp(-truth["hb"] * DAYS) / (1 + (damage / mw) ** truth["beta"]))
    onset = -np.log1p(-mw / level) / kd if level > mw else np.inf
    excess = (level - mw) * np.maximum(0, DAYS - onset) - np.maximum(0, damage - mw) / kd
    return np.asarray(np.exp(-truth["hb"] * DAYS - truth["bw"] * excess))


def simulated_test(model: str, seed: int) -> pd.DataFrame:
    """One test, as a long table."""
    rng, groups = np.random.default_rng(seed), []
    for level in LEVELS:
        alive = (rng.random((ANIMALS, 1)) < survival(TRUTH[model], level)).sum(axis=0)
        groups.append(pd.DataFrame({"concentration": level, "day": DAYS, "survivors": alive}))
    return pd.concat(groups)


def coverage(model: str, seeds: range) -> pd.Series:
    """The share of tests whose interval holds each true value."""
    held = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            simulated_test(model, seed).to_csv(file := Path(folder, "test.csv"), index=False)
            found = abm.fit(file, model).parameters
            held.append(
                {
                    name: (found[name].low or 0) <= value <= (found[name].high or np.inf)
                    for name, value in TRUTH[model].items()
                }
            )
    return pd.DataFrame(held).mean()


if __name__ == "__main__":
    warnings.simplefilter("ignore", abm.ScenarioWarning)
    for name in TRUTH:
        print(name, coverage(name, range(100)).to_dict(), flush=True)
