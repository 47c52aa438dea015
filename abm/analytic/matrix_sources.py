"""Matrices from files, life tables, individual records and scenarios, and each against a control."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from abm.analytic.estimate import Estimate
from abm.analytic.life_table import LifeTable, bootstrap, life_table_of
from abm.analytic.ltre import Ltre, ltre
from abm.analytic.matrix import Matrix
from abm.analytic.projection import mean_matrix
from abm.analytic.stage_matrix import stage_matrix
from abm.errors import InputError, about
from abm.files import life_tables
from abm.files.grid import read_grid
from abm.files.matrices import read_matrix
from abm.files.source import Source
from abm.files.table import as_table, simplified
from abm.scenario.scenario import Scenario, bundled_scenarios, load_scenario

MatrixLike = str | Path | Matrix | Scenario


@dataclass
class Entry:
    """One matrix, with what its source adds to it."""

    name: str
    matrix: Matrix
    step: float | None = None  # in the file's unit of time, where known
    life_table: LifeTable | None = None
    intervals: dict[str, Estimate] = field(default_factory=dict)
    ltre: Ltre | None = None


def entries_of(given: MatrixLike, fertility: str | Path | None, seed: int, notes: list[str]) -> list[Entry]:
    """One for each matrix or treatment."""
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


def set_against(entry: Entry, control: Entry) -> None:
    """Give an entry its LTRE."""
    baseline = control.matrix
    if entry.step and control.step and not math.isclose(entry.step, control.step):
        raise InputError(f"its step is {entry.step:g} and the control's {control.step:g}")
    if entry.life_table and control.life_table:  # one may have outlived the other
        classes = max(len(entry.matrix.stages), len(baseline.stages))
        entry.matrix, baseline = entry.life_table.matrix(classes), control.life_table.matrix(classes)
    if sorted(entry.matrix.stages) == sorted(baseline.stages) and entry.matrix.stages != baseline.stages:
        raise InputError("it has the control's stages in another order")
    entry.ltre = ltre(entry.matrix, baseline)
