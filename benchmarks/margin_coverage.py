"""How often the intervals of the largest effect and of EP10 hold the truth, on real runs of `daphnia-food-limited`.

A large pool of paired runs at a ladder of factors stands for the truth, and assessments draw their replicates from it.
Run with: python -m benchmarks.margin_coverage
"""

import math

import numpy as np

import abm
from abm.analytic.margin import MarginSearch
from abm.arrays import Floats
from abm.experiments.replicates import simulate
from abm.risk.effects import peak_effect

# A young population that cycles has many days that compete for the peak, which is the hard case.
_CYCLING = {"options.version": "1.0", "start.settle_days": 0}


class Pool:
    """Replicates at each factor. Between two factors, a replicate's abundance is interpolated."""

    def __init__(self, size: int, factors: Floats) -> None:
        scenario = abm.load_scenario("daphnia-food-limited", {"replicates": size, "max_agents": 5000, **_CYCLING})
        self.factors = np.append(0.0, factors)
        self.runs = np.array([simulate(scenario.scaled(factor)).abundance for factor in self.factors])
        self.effects = (1 - self.runs.mean(axis=1) / self.runs[0].mean(axis=0)).max(axis=1)
        self.ep10 = float(np.interp(0.1, self.effects, self.factors))

    def _at(self, factor: float, rows: np.ndarray) -> Floats:
        place = float(np.interp(factor, self.factors, np.arange(len(self.factors))))
        below, above = self.runs[math.floor(place), rows], self.runs[math.ceil(place), rows]
        return np.asarray(below + place % 1 * (above - below))

    def coverage(self, replicates: int, samples: int) -> tuple[float, float]:
        """The shares of assessments that hold the largest effect, at the factor nearest EP10, and EP10 itself."""
        rng, near, held = np.random.default_rng(replicates), int(np.abs(self.effects - 0.1).argmin()), []
        for rows in rng.integers(self.runs.shape[1], size=(samples, replicates)):

            def effect(factor: float, count: int, rows: np.ndarray = rows) -> abm.Estimate:
                return peak_effect(self.runs[0, rows[:count]], self._at(factor, rows[:count])).effect

            found = (
                effect(self.factors[near], replicates),
                MarginSearch(effect, (replicates, replicates)).margins([0.1])[0.1],
            )
            truths = self.effects[near], self.ep10
            held.append(
                [(each.low or 0) <= truth <= (each.high or math.inf) for each, truth in zip(found, truths, strict=True)]
            )
        largest, margin = np.mean(held, axis=0)
        return float(largest), float(margin)


if __name__ == "__main__":
    pool = Pool(2000, np.geomspace(0.04, 0.64, 33))
    print(f"EP10 {pool.ep10:.4f}")
    for count in (10, 60):
        print(count, "replicates: largest effect {:.1%}, EP10 {:.1%}".format(*pool.coverage(count, 1000)), flush=True)
