"""Reading saved results back."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from abm.commands.result import RESULT_FORMAT
from abm.errors import InputError
from abm.files.source import Source
from abm.files.writing import SUMMARY, csv_table
from abm.scenario.scenario import Scenario, load_scenario


@dataclass(frozen=True)
class SavedResult:
    """A results folder, read back."""

    folder: Path
    summary: dict[str, Any]  # the JSON fields
    tables: dict[str, pd.DataFrame]

    @property
    def scenario(self) -> Scenario:
        """The scenario that repeats the run."""
        return load_scenario(self.folder / "scenario.toml")


def load_result(folder: str | Path) -> SavedResult:
    """Read what `save` or `--out` wrote, in this or any earlier release."""
    path = Path(folder).expanduser()
    try:
        summary = json.loads(Source.read(path / SUMMARY).text())
        if summary["format"] > RESULT_FORMAT:
            raise InputError(
                f"{folder}: saved by version {summary['version']}, in a format that is newer than this one's"
            )
        tables = {name: csv_table(path / f"{name}.csv") for name in summary["tables"]}
    except (json.JSONDecodeError, pd.errors.EmptyDataError, KeyError, TypeError, OSError) as error:
        raise InputError(f"{folder}: not a complete saved result ({error})") from None
    return SavedResult(path, summary, tables)
