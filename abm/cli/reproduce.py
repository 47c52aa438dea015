"""`abm reproduce`."""

import abm
from abm.cli import options
from abm.cli.output import perform


def reproduce(
    workers: options.Workers = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Recompute the published results of the bundled species."""
    perform(lambda progress: abm.reproduce(workers=workers, progress=progress), as_json, out, overwrite)
