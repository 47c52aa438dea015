"""`abm matrix`: analyse projection matrices and life tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.analytic.estimate import Estimate
from abm.analytic.life_table import LifeTable, bootstrap, life_table_of
from abm.analytic.ltre import Ltre, ltre
from abm.analytic.matrix import Matrix
from abm.analytic.projection import mean_matrix
from abm.analytic.stage_matrix import stage_matrix
from abm.commands.result import Result
from abm.errors import InputError, about
from abm.files import life_tables
from abm.files.grid import read_grid
from abm.files.matrices import read_matrix
from abm.files.source import Source
from abm.files.table import as_table, simplified
from abm.report.chart import Panel
from abm.report.matrix_panels import matrix_panels
from abm.scenario.scenario import Scenario, bundled_scenarios, load_scenario

MatrixLike = str | Path | Matrix | Scenario


@dataclass
class _Entry:
    name: str
    matrix: Matrix
    step: float | None = None  # in the file's unit of time, where known
    life_table: LifeTable | None = None
    intervals: dict[str, Estimate] = field(default_factory=dict)
    ltre: Ltre | None = None


class MatrixResult(Result):
    """Analysed matrices.

    Attributes:
        matrices: Each `Matrix`, by file and treatment.
        ltres: Each one's `Ltre` against the control, if one was given.
    """

    command = "matrix"

    def __init__(self, entries: list[_Entry], notes: list[str], share: float) -> None:
        self._entries, self._share = entries, share
        self.matrices = {entry.name: entry.matrix for entry in entries}
        self.ltres = {entry.name: entry.ltre for entry in entries if entry.ltre}
        # Ages after the last birth make every life table reducible, which is no news.
        own = [(entry, note) for entry in entries for note in entry.matrix.notes]
        super().__init__(
            notes + [f"{entry.name}: {note}" for entry, note in own if not (entry.life_table and "do not lead" in note)]
        )

    def _described(self, entry: _Entry) -> dict[str, Any]:
        matrix, effect = entry.matrix, entry.ltre
        fields: dict[str, Any] = {
            "name": entry.name,
            "stages": matrix.stages,
            "step": entry.step,
            "lambda": matrix.finite_rate,
        }
        fields["growth_rate"] = math.log(matrix.finite_rate) / entry.step if entry.step and matrix.finite_rate else None
        for name in (
            "r0",
            "generation_time",
            "damping_ratio",
            "stable_structure",
            "reproductive_value",
            "sensitivities",
            "elasticities",
        ):
            fields[name] = getattr(matrix, name)
        fields |= {f"{name}_interval": estimate[1:] for name, estimate in entry.intervals.items()}
        if effect:
            fields["ltre"] = {
                name: getattr(effect, name)
                for name in ("delta_lambda", "contributions", "error", "exact", "interactions")
            }
            fields["ltre"] |= {
                "share_by_stage": effect.by_duration.share,
                "stages_needed": effect.stages_needed(self._share),
            }
        return fields

    def _fields(self) -> dict[str, Any]:
        described = [self._described(entry) for entry in self._entries]
        return {**described[0], "matrices": described}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """`summary`, `stages`, and `entries` for those that are not zero."""
        summary, stages, entries = [], [], []
        for entry in self._entries:
            fields, matrix, effect = self._described(entry), entry.matrix, entry.ltre
            row = {
                name: fields[name]
                for name in ("name", "step", "lambda", "growth_rate", "r0", "generation_time", "damping_ratio")
            }
            summary.append(
                row
                | {
                    f"{name}_{end}": getattr(each, end)
                    for name, each in entry.intervals.items()
                    for end in ("low", "high")
                }
            )
            by_stage = {
                "name": entry.name,
                "stage": matrix.stages,
                "stable_share": matrix.stable_structure,
                "reproductive_value": matrix.reproductive_value,
            }
            stages.append(
                pd.DataFrame(by_stage | ({"share_of_effect_seen": effect.by_duration.share} if effect else {}))
            )
            parts = {"value": matrix.values, "sensitivity": matrix.sensitivities, "elasticity": matrix.elasticities}
            parts |= {"contribution": effect.contributions, "exact_effect": effect.exact} if effect else {}
            to, origin = np.nonzero((matrix.values != 0) | (effect.exact != 0 if effect else False))
            places = {"name": entry.name, "from": np.take(matrix.stages, origin), "to": np.take(matrix.stages, to)}
            entries.append(
                pd.DataFrame(
                    places | {name: None if part is None else part[to, origin] for name, part in parts.items()}
                )
            )
        return {"summary": pd.DataFrame(summary), "stages": pd.concat(stages), "entries": pd.concat(entries)}

    def panels(self) -> list[Panel]:
        """Structure, reproductive value, elasticities and LTRE of the first matrix."""
        return matrix_panels(self._entries[0].matrix, self._entries[0].ltre)

    def summary(self) -> str:
        """λ and its companions for each matrix."""
        return "\n\n".join("\n".join(self._lines(entry)) for entry in self._entries)

    def _lines(self, entry: _Entry) -> list[str]:
        matrix, effect = entry.matrix, entry.ltre
        lines = [
            entry.name,
            f"λ                {entry.intervals.get('lambda', Estimate(matrix.finite_rate)).text('per step', 6)}"
            + (f"; one step is {entry.step:g} d" if entry.step else ""),
            f"R0               {entry.intervals.get('r0', Estimate(matrix.r0)).text()}",
            f"Generation time  {Estimate(matrix.generation_time).text('steps')}",
            f"Damping ratio    {Estimate(matrix.damping_ratio).text()}",
        ]
        if matrix.elasticities is not None and len(matrix.stages) <= 12:
            columns = {
                "stable share": matrix.stable_structure,
                "reproductive value": matrix.reproductive_value,
                "elasticity": matrix.elasticities.sum(axis=0),
            }
            lines.append(pd.DataFrame(columns, matrix.stages).round(4).to_string())
        if effect:
            lines.append(
                f"Against control  Δλ {effect.delta_lambda:.5g}; the first-order LTRE errs by "
                f"{Estimate(effect.error).text(digits=2)}"
            )
            if needed := effect.stages_needed(self._share):
                lines.append(
                    f"                 a test through stage {matrix.stages[needed - 1]} captures "
                    f"{self._share:.0%} of it"
                )
        return lines


def _entries(given: MatrixLike, fertility: str | Path | None, seed: int, notes: list[str]) -> list[_Entry]:
    if isinstance(given, Matrix):
        return [_Entry("matrix", given)]
    if isinstance(given, Scenario) or str(given) in bundled_scenarios() or Path(given).suffix == ".toml":
        scenario = load_scenario(given)
        notes += scenario.warnings
        if scenario.species.vital_rates is None:
            return [_Entry(scenario.name, stage_matrix(scenario), 1.0)]
        if scenario.variability and scenario.variability != ["the animals crowd each other"]:
            kind = "the mean matrix" if scenario.random_weather else "the first period's matrix"
            notes.append(f"{scenario.name}: this is {kind}, whose λ is not the population's growth rate")
        return [_Entry(scenario.name, mean_matrix(scenario), float(scenario.period))]
    grid = read_grid(Source.read(given))
    titles = [{simplified(cell) for cell in row.cells} for row in grid.rows[:50]]
    if not any(cells & set(life_tables.TIME) and cells & set(life_tables.OFFSPRING) for cells in titles):
        values, stages = read_matrix(grid)
        offspring = None if fertility is None else read_matrix(read_grid(Source.read(fertility)))[0]
        return [_Entry(grid.name, Matrix(values, stages, offspring))]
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
            _Entry(f"{table.name}: {name}" if name else table.name, life.matrix(), life.step, life, intervals)
        )
    return entries


def _against(entry: _Entry, control: _Entry) -> None:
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
