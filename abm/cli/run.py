"""`abm run`."""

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


def run(
    scenario: ScenarioArgument,
    settings: Set = None,
    replicates: Replicates = None,
    seed: Seed = None,
    workers: Workers = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Simulate a scenario."""
    perform(
        lambda progress: abm.run(
            scenario, changes(settings), replicates=replicates, seed=seed, workers=workers, progress=progress
        ),
        as_json,
        out,
        overwrite,
    )
