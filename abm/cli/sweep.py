"""`abm sweep` and `abm sensitivity`."""

from functools import partial
from typing import Annotated, Any

import typer

import abm
from abm.cli.common import (
    Cluster,
    Draws,
    Json,
    Out,
    Overwrite,
    Replicates,
    ScenarioArgument,
    Seed,
    Set,
    Workers,
    assignments,
    changes,
    perform,
)
from abm.errors import InputError


def _values(text: str) -> list[Any]:
    from abm.scenario.changes import parse_value

    whole = parse_value(f"[{text}]")
    return whole if isinstance(whole, list) else [parse_value(part) for part in text.split(",")]


def sweep(
    scenario: ScenarioArgument,
    vary: Annotated[
        list[str], typer.Option(metavar="KEY=A,B,...", help="A key and its values. Repeat it for more keys.")
    ],
    draws: Draws = 0,
    settings: Set = None,
    replicates: Replicates = None,
    seed: Seed = None,
    workers: Workers = None,
    cluster: Cluster = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Run a scenario for every combination of some values.

    With --out, the same command carries on where an interrupted one stopped.
    """
    levels = {key: _values(text) for key, text in assignments(vary, "--vary").items()}
    job = partial(
        abm.sweep,
        scenario,
        levels,
        changes(settings),
        replicates=replicates,
        seed=seed,
        draws=draws,
        resume_in=out,
        workers=workers,
    )
    perform(job, as_json, out, overwrite, cluster)


def sensitivity(
    scenario: ScenarioArgument,
    ranges: Annotated[list[str], typer.Option("--range", metavar="KEY=LOW,HIGH", help="Repeat it for more keys.")],
    method: Annotated[str, typer.Option(help="morris or sobol.")] = "morris",
    output: Annotated[
        str, typer.Option(help="growth_rate, analytic_growth_rate, final_abundance or extinction.")
    ] = "growth_rate",
    samples: Annotated[int, typer.Option(help="Morris trajectories, or Sobol's base sample.")] = 32,
    settings: Set = None,
    replicates: Replicates = None,
    seed: Seed = None,
    workers: Workers = None,
    cluster: Cluster = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Rank settings by their influence."""
    limits = {}
    for key, text in assignments(ranges, "--range").items():
        ends = _values(text)
        if len(ends) != 2 or not all(isinstance(end, int | float) for end in ends):
            raise InputError(f"--range {key}={text}: must be two numbers, as in {key}=0.1,0.5")
        limits[key] = (ends[0], ends[1])
    job = partial(abm.sensitivity, scenario, limits, changes(settings), method=method, output=output, samples=samples)
    perform(partial(job, replicates=replicates, seed=seed, workers=workers), as_json, out, overwrite, cluster)
