"""`abm assess`."""

from functools import partial
from typing import Annotated

import typer

import abm
from abm.cli import options
from abm.cli.output import perform


def assess(
    scenario: options.Scenario,
    profile: Annotated[
        list[str] | None, typer.Option(metavar="FILE", help="An exposure to use instead. Repeat it for more.")
    ] = None,
    profile_unit: options.ProfileUnit = None,
    column: options.Column = None,
    sheet: options.Sheet = None,
    date_order: options.DateOrder = None,
    threshold: Annotated[float, typer.Option(help="The effect below which the population has recovered.")] = 0.1,
    draws: options.Draws = 0,
    settings: options.Set = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Compare an exposed population with its control: effect, recovery and margins."""
    job = partial(
        abm.assess,
        scenario,
        options.changes(settings),
        profiles=profile or (),
        profile_unit=profile_unit,
        column=column,
        sheet=sheet,
        date_order=date_order,
        threshold=threshold,
        draws=draws,
        replicates=replicates,
        seed=seed,
        workers=workers,
    )
    perform(job, as_json, out, overwrite, cluster)
