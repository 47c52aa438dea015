"""`abm check`."""

from functools import partial

import typer

import abm
from abm.cli.common import (
    Cluster,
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


def check(
    scenario: ScenarioArgument,
    settings: Set = None,
    replicates: Replicates = None,
    seed: Seed = None,
    workers: Workers = None,
    cluster: Cluster = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Compare the agents with analytic models.

    The exit status is 1 if they differ in a way that theory does not explain.
    """
    result = perform(
        partial(abm.check, scenario, changes(settings), replicates=replicates, seed=seed, workers=workers),
        as_json,
        out,
        overwrite,
        cluster,
    )
    raise typer.Exit(0 if result.passed else 1)
