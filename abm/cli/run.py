"""`abm run`."""

from functools import partial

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


def run(
    scenario: ScenarioArgument,
    settings: Set = None,
    replicates: Replicates = None,
    seed: Seed = None,
    draws: Draws = 0,
    workers: Workers = None,
    cluster: Cluster = None,
    out: Out = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Simulate a scenario."""
    perform(
        partial(abm.run, scenario, changes(settings), replicates=replicates, seed=seed, draws=draws, workers=workers),
        as_json,
        out,
        overwrite,
        cluster,
    )
