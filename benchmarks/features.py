"""What features and sizes cost, each against a run without them. Run with: python -m benchmarks.features."""

import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import abm
from benchmarks.against_mesa import scenario_of
from benchmarks.timing import in_turn


def per_step(usual: abm.Scenario, variants: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    """The whole-run cost of an agent-step in each variant, over the usual one's."""
    jobs = [partial(abm.run, usual.changed(each), workers=1) for each in ({}, *variants.values())]
    steps = [job().agent_steps for job in jobs]
    first, *others = (seconds / count for seconds, count in zip(in_turn(21, *jobs), steps, strict=True))
    yield from (f"{name}: {cost / first:.2f}" for name, cost in zip(variants, others, strict=True))


def features() -> Iterator[str]:
    """The chemical is kept so dilute that every mode of action has about the same births and deaths."""
    usual = scenario_of("daphnia-debtox").changed({"exposure.concentration": 0.001})
    modes = {mode: {"exposure.mode": mode} for mode in usual.physiology.modes[1:]}
    yield from per_step(usual, {"variation": {"variation": 0.1}, **modes})
    field = abm.load_scenario("lumbricus-field", {"replicates": 1, "days": 730, "start.settle_days": 365})
    yield from per_step(field.changed({"environment.soil.mixed": True}), {"depth": {"environment.soil.mixed": False}})


def memory_in_a_field() -> str:
    """The peak of a process that runs one year, and of one that runs twenty."""
    script = (
        "import sys, abm; from benchmarks.timing import peak_megabytes;"
        "abm.run('folsomia-field', {'days': int(sys.argv[1])}, replicates=1); print(round(peak_megabytes()))"
    )
    commands = ([sys.executable, "-W", "ignore", "-c", script, days] for days in ("365", "365", "7300"))
    _, short, long = (subprocess.check_output(each, text=True).strip() for each in commands)  # the first may compile
    return f"one year in a field {short} MB, twenty years {long} MB"


def tenfold() -> Iterator[str]:
    """The time for ten times as much, over that for once."""

    def run(scenario: str, key: str, value: int, **changes: Any) -> None:
        abm.run(scenario, {key: value, **changes}, workers=1)

    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{number}.csv") for number in range(10)]
        for number, file in enumerate(files):
            file.write_text(f"day,conc\n0,0\n10,0\n11,{0.2 + number / 100}\n13,0\n60,0\n")
        sizes = {
            "animals": lambda times: run("daphnia-pulse", "start.juvenile", 200_000 * times, days=6, replicates=1),
            "days": lambda times: run("daphnia-food-limited", "days", 365 * times, replicates=8),
            "profiles": lambda times: abm.assess("daphnia-food-limited", profiles=files[:times], replicates=8),
        }
        for name, job in sizes.items():
            job(1)
            once, ten = in_turn(3, partial(job, 1), partial(job, 10))
            yield f"ten times the {name}: {ten / once:.1f}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", abm.ScenarioWarning)
    for line in (*features(), *tenfold(), memory_in_a_field()):
        print(line, flush=True)
