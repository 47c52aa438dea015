"""`abm check`."""

from functools import partial

import typer

import abm
from abm.cli import options
from abm.cli.output import perform


def check(
    scenario: options.Scenario,
    settings: options.Set = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Compare the agents with analytic models.

    The exit status is 1 if they differ in a way that theory does not explain.
    """
    job = partial(abm.check, scenario, options.changes(settings), replicates=replicates, seed=seed, workers=workers)
    result = perform(job, as_json, out, overwrite, cluster)
    raise typer.Exit(0 if result.passed else 1)
