"""`abm dashboard`."""

from typing import Annotated

import typer

import abm
from abm.cli import options


def dashboard(
    scenario: Annotated[str, typer.Argument(metavar="[SCENARIO]", help="The scenario to open with.")] = "daphnia-pulse",
    settings: options.Set = None,
    port: Annotated[int, typer.Option(help="0 takes any free port.")] = 8765,
    host: Annotated[str, typer.Option(help="There is no login, so keep to a network that you trust.")] = "127.0.0.1",
    open_browser: Annotated[bool, typer.Option("--open/--no-open", help="Open a browser on it.")] = True,
) -> None:
    """Watch a population in the browser."""
    abm.dashboard(
        abm.load_scenario(scenario, options.changes(settings)), port=port, host=host, open_browser=open_browser
    )
