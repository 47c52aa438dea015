"""The cost of `standard-deb` against `daphnia`, in whole runs on one core: python -m benchmarks.standard_deb."""

import warnings
from functools import partial

import abm
from benchmarks.timing import in_turn

_RUNS = {
    "daphnia": ({"start": {"juvenile": 3000, "adult": 1000}, "days": 15}, "fenvalerate", 0.001),
    "eisenia-fetida": ({"start": {"juvenile": 3000, "adult": 1000}, "days": 150}, "example-fungicide", 0.2),
}


def main() -> None:
    """Print the time per agent-step of each, unexposed and exposed, with identical animals."""
    warnings.simplefilter("ignore", abm.ScenarioWarning)
    for exposed in (False, True):
        jobs = []
        for species, (table, chemical, level) in _RUNS.items():
            exposure = {"exposure": {"chemical": chemical, "concentration": level}} if exposed else {}
            scenario = abm.load_scenario({"species": species, "replicates": 2, "variation": 0, **table, **exposure})
            jobs.append(partial(abm.run, scenario, workers=1))
        steps = [job().agent_steps for job in jobs]
        daphnia, standard = (1e9 * seconds / count for seconds, count in zip(in_turn(5, *jobs), steps, strict=True))
        print(
            f"{'exposed' if exposed else 'control'}: {standard:.1f} ns against {daphnia:.1f}, {standard / daphnia:.2f}"
        )


if __name__ == "__main__":
    main()
