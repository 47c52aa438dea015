"""`abm run`."""

from functools import partial

import abm
from abm.cli import options
from abm.cli.output import perform


def run(
    scenario: options.Scenario,
    settings: options.Set = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    draws: options.Draws = 0,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Simulate a scenario."""
    job = partial(
        abm.run,
        scenario,
        options.changes(settings),
        draws=draws,
        replicates=replicates,
        seed=seed,
        workers=workers,
        control=not as_json or out is not None,
    )
    perform(job, as_json, out, overwrite, cluster)
