"""`abm reproduce`."""

import abm
from abm.cli.common import Json, Out, Overwrite, Workers, perform


def reproduce(workers: Workers = None, out: Out = None, overwrite: Overwrite = False, as_json: Json = False) -> None:
    """Recompute the published results of the bundled species."""
    perform(lambda progress: abm.reproduce(workers=workers, progress=progress), as_json, out, overwrite)
