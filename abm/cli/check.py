"""`abm check`."""

import typer

import abm
from abm.cli.common import (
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
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Compare the agents with analytic models.

    The exit status is 1 if they differ in a way that theory does not explain.
    """
    result = perform(
        lambda progress: abm.check(
            scenario, changes(settings), replicates=replicates, seed=seed, workers=workers, progress=progress
        ),
        as_json,
        out,
        overwrite,
    )
    raise typer.Exit(0 if result.passed else 1)
