"""`abm assess`."""

from functools import partial
from typing import Annotated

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
    changes,
    perform,
)


def assess(
    scenario: ScenarioArgument,
    profile: Annotated[
        list[str] | None, typer.Option(metavar="FILE", help="An exposure to use instead. Repeat it for more.")
    ] = None,
    threshold: Annotated[float, typer.Option(help="The effect below which the population has recovered.")] = 0.1,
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
    """Compare an exposed population with its control: effect, recovery and margins."""
    job = partial(abm.assess, scenario, changes(settings), profiles=profile or (), threshold=threshold, draws=draws)
    perform(partial(job, replicates=replicates, seed=seed, workers=workers), as_json, out, overwrite, cluster)
