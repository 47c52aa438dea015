"""Whole runs on one core, engine against plain Mesa. Run with: python -m benchmarks.against_mesa."""

import time
import warnings
from collections.abc import Callable
from typing import Any

import abm
from benchmarks.mesa_base import Baseline, Creature
from benchmarks.mesa_debtox import DebtoxDaphnid

CASES: dict[str, tuple[type[Creature], dict[str, Any]]] = {
    "daphnia-debtox": (
        DebtoxDaphnid,
        {"days": 10, "start": {"juvenile": 100_000}, "exposure": {"concentration": 0.02}},
    ),
}


def seconds(job: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The shortest of some timings, and the job's result."""
    timings = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = job()
        timings.append(time.perf_counter() - began)
    return min(timings), result


def run_baseline(scenario: abm.Scenario, creature: type[Creature], seed: int = 1) -> Baseline:
    """One whole run in plain Mesa."""
    model = Baseline(scenario, creature, seed)
    for _ in range(scenario.settings.days):
        model.step()
    return model


def compare(species: str) -> str:
    """One line of the table."""
    creature, case = CASES[species]
    scenario = abm.load_scenario({"species": species, "replicates": 1, "max_agents": 5_000_000, **case})
    ours, result = seconds(lambda: abm.run(scenario, workers=1), repeats=6)
    theirs, model = seconds(lambda: run_baseline(scenario, creature))
    engine, plain = 1e9 * ours / result.agent_steps, 1e9 * theirs / model.agent_steps
    return (
        f"{species:15} engine {engine:5.1f} ns, Mesa {plain:5.0f} ns per agent-step: {plain / engine:4.0f} times; "
        f"final abundance {result.daily.abundance.iloc[-1]:.0f} and {len(model.agents)}"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", abm.ScenarioWarning)
    for name in CASES:
        print(compare(name), flush=True)
