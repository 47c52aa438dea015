"""The options and the output that commands share."""

import json
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from abm.errors import InputError, ScenarioWarning

if TYPE_CHECKING:
    from abm.commands.result import Result

Outcome = TypeVar("Outcome", bound="Result")

ScenarioArgument = Annotated[str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a name from abm list.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a value, as in exposure.factor=2."),
]
Replicates = Annotated[int | None, typer.Option(help="Populations to simulate.")]
Seed = Annotated[int | None, typer.Option(help="The same seed gives the same result.")]
Workers = Annotated[int | None, typer.Option(help="Cores to use; all by default.")]
Cluster = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this dask.distributed scheduler.")]
Draws = Annotated[int, typer.Option(min=0, help="Parameter sets to draw from a fitted species' uncertainty.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Save tables, figures and the report in this folder.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace earlier results in that folder.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def assignments(texts: list[str] | None, flag: str = "--set") -> dict[str, str]:
    """KEY=VALUE pairs, with the values still as text."""
    pairs = [text.partition("=") for text in texts or ()]
    for key, equals, value in pairs:
        if not (key and equals and value):
            raise InputError(f"{flag} {key}{equals}{value}: must have the form KEY=VALUE")
    return {key.strip(): value for key, _, value in pairs}


def changes(texts: list[str] | None, flag: str = "--set") -> dict[str, Any]:
    """KEY=VALUE pairs, with the values parsed."""
    from abm.scenario.changes import parse_value

    return {key: parse_value(value) for key, value in assignments(texts, flag).items()}


@contextmanager
def _progress_bar() -> Iterator[Callable[[float], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Working", total=1.0)
        yield lambda share: bar.update(task, completed=share)


def perform(
    job: Callable[..., Outcome],
    as_json: bool,
    out: Path | None = None,
    overwrite: bool = False,
    cluster: str | None = None,
) -> Outcome:
    """Do a command's work with a progress bar, save it if asked, and print it.

    `job` takes `progress`, and `executor` too if there is a cluster, as keywords.
    """
    from abm.experiments.work import cluster_at
    from abm.files.writing import ensure_free
    from abm.physiology.compiling import announcing

    if out is not None:
        ensure_free(out, overwrite)
    notice = "Compiling the model for this machine. This takes some seconds, and only the first time."
    with (
        warnings.catch_warnings(),
        announcing(lambda: print(notice, file=sys.stderr)),
        _progress_bar() as progress,
    ):
        warnings.simplefilter("ignore", ScenarioWarning)
        with cluster_at(cluster) as executor:
            result = job(progress=progress, **({"executor": executor} if executor else {}))
        print(json.dumps(result.to_dict(), allow_nan=False) if as_json else result, flush=True)
        if out is not None:
            result.save(out, overwrite)
            print(f"Saved in {out}", file=sys.stderr)
    return result
