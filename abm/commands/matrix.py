"""`abm matrix`: analyse projection matrices and life tables."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from abm.analytic.life_table import LifeTable, bootstrap, life_table_of
from abm.analytic.ltre import ltre
from abm.analytic.matrix import Matrix
from abm.analytic.projection import mean_matrix
from abm.analytic.stage_matrix import stage_matrix
from abm.commands.matrix_result import Entry, MatrixResult
from abm.errors import InputError, about
from abm.files import life_tables
from abm.files.grid import read_grid
from abm.files.matrices import read_matrix
from abm.files.source import Source
from abm.files.table import as_table, simplified
from abm.scenario.scenario import Scenario, bundled_scenarios, load_scenario

MatrixLike = str | Path | Matrix | Scenario


def _entries(given: MatrixLike, fertility: str | Path | None, seed: int, notes: list[str]) -> list[Entry]:
    if isinstance(given, Matrix):
        return [Entry("matrix", given)]
    if isinstance(given, Scenario) or str(given) in bundled_scenarios() or Path(given).suffix == ".toml":
        scenario = load_scenario(given)
        notes += scenario.warnings
        if scenario.physiology.has_energy_budget:
            return [Entry(scenario.name, stage_matrix(scenario), 1.0)]
        if scenario.variability and scenario.variability != ["the animals crowd each other"]:
            kind = "the mean matrix" if scenario.random_weather else "the first period's matrix"
            notes.append(f"{scenario.name}: this is {kind}, whose λ is not the population's growth rate")
        return [Entry(scenario.name, mean_matrix(scenario), float(scenario.period))]
    grid = read_grid(Source.read(given))
    titles = [{simplified(cell) for cell in row.cells} for row in grid.rows[:50]]
    if not any(cells & set(life_tables.TIME) and cells & set(life_tables.OFFSPRING) for cells in titles):
        values, stages = read_matrix(grid)
        offspring = None if fertility is None else read_matrix(read_grid(Source.read(fertility)))[0]
        return [Entry(grid.name, Matrix(values, stages, offspring))]
    table, entries = as_table(grid), []
    individual = table.find(life_tables.INDIVIDUAL)
    if individual is not None:
        records, remarks = life_tables.read_records(table, individual)
        notes += remarks
        found = {name: (life_table_of(each), bootstrap(each, seed=seed)) for name, each in records.items()}
    else:
        columns = np.array(
            [
                life_tables.column_of(table, names)
                for names in (life_tables.TIME, life_tables.SURVIVORS, life_tables.OFFSPRING)
            ]
        )
        treatments = np.array(life_tables.treatments_of(table))
        with about(table.name):
            found = {
                name: (LifeTable.from_ages(*columns[:, treatments == name]), {}) for name in dict.fromkeys(treatments)
            }
    for name, (life, intervals) in found.items():
        entries.append(
            Entry(f"{table.name}: {name}" if name else table.name, life.matrix(), life.step, life, intervals)
        )
    return entries


def _against(entry: Entry, control: Entry) -> None:
    baseline = control.matrix
    if entry.step and control.step and not math.isclose(entry.step, control.step):
        raise InputError(f"its step is {entry.step:g} and the control's {control.step:g}")
    if entry.life_table and control.life_table:  # one may have outlived the other
        classes = max(len(entry.matrix.stages), len(baseline.stages))
        entry.matrix, baseline = entry.life_table.matrix(classes), control.life_table.matrix(classes)
    if sorted(entry.matrix.stages) == sorted(baseline.stages) and entry.matrix.stages != baseline.stages:
        raise InputError("it has the control's stages in another order")
    entry.ltre = ltre(entry.matrix, baseline)


def matrix(
    files: MatrixLike | Sequence[MatrixLike],
    control: MatrixLike | None = None,
    *,
    fertility: str | Path | None = None,
    share: float = 0.95,
    seed: int = 1,
) -> MatrixResult:
    """Analyse projection matrices, life tables, individual records, or the matrix of a scenario.

    Args:
        files: One or several of those.
        control: The same, for an LTRE; or the name of a treatment in the files. Of several, the first is used.
        fertility: A file with the part of the matrices that is offspring.
        share: The share of the effect on λ that a shortened test should capture.
        seed: For the bootstrap of individual records.
    """
    notes: list[str] = []
    several = [files] if isinstance(files, str | Path | Matrix | Scenario) else files
    entries = [entry for each in several for entry in _entries(each, fertility, seed, notes)]
    if not entries or not 0 < share <= 1:
        raise InputError("give one or more files, and a share above 0 and at most 1")
    for number, entry in enumerate(entries):
        entry.name += f" ({number + 1})" * any(other.name == entry.name for other in entries[:number])
    if control is not None:
        named = [entry for entry in entries if entry.name.endswith(f": {control}")]
        baseline = (named or _entries(control, None, seed, notes))[0]
        for entry in entries:
            with about(entry.name):
                _against(entry, baseline)
    return MatrixResult(entries, notes, share)
