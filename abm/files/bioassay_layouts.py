"""Bioassay files in any layout: openGUTS, BYOM, a long table, or a wide one of survivors."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePath

import numpy as np
import pandas as pd

from abm.arrays import Floats
from abm.errors import InputError
from abm.files.bioassay import Bioassay, Treatment, exposed, read_long
from abm.files.cells import MISSING, CellError, decimal_mark, is_number, numbers
from abm.files.grid import Grid, Row, read_grid
from abm.files.life_tables import TIME
from abm.files.series import times_of
from abm.files.source import Source
from abm.files.table import Table, as_table, simplified
from abm.files.units import concentration_unit

_BY_NAME = {
    "exposure": "expos|conc",
    "survival": "surv",
    "length": "length",
    "weight": "weight|mass",
    "offspring": "offspring|repro|egg",
}


def read_bioassay(files: Sequence[str | Path | Source]) -> Bioassay:
    """Read the files of one test. A BYOM file's endpoint is told by its name, or by a prefix as in `length=FILE`."""
    assay, matrices = Bioassay(), []
    for file in files:
        role, _, path = str(file).partition("=")
        grid = read_grid(Source.read(path if role in _BY_NAME and path else file))
        rows = [row for row in grid.rows if not row.comment]
        unit, assay.unit = assay.unit, None
        if any(_says(row, "survival time") for row in rows):
            _read_openguts(grid, rows, assay)
        elif bare := _bare_numbers(rows):
            matrices.append((role if role in _BY_NAME else _role(grid.name, bare), _block(grid, bare[0], bare)))
        elif _is_wide(table := as_table(grid)):
            _read_wide(table, assay)
        else:
            read_long(table, assay)
        if unit and assay.unit and unit != assay.unit:
            raise InputError(f"{grid.name}: is in {assay.unit}, but an earlier file is in {unit}")
        assay.unit = assay.unit or unit
    _read_byom(matrices, assay)
    if not assay.courses:
        raise InputError("the files hold no observations")
    return assay


def _says(row: Row, words: str) -> bool:
    return " ".join(" ".join(row.cells).lower().split()).startswith(words)


def _bare_numbers(rows: list[Row]) -> list[Row]:
    """The rows of a BYOM matrix, which may have titles above it but no header of words; else none."""
    numeric = (all(is_number(cell) or cell.lower() in MISSING for cell in row.cells) for row in rows)
    first = next((place for place, only_numbers in enumerate(numeric) if only_numbers), len(rows))
    if len(rows) - first < 2:
        return []
    width = len(rows[first].cells)
    headed = any(len(row.cells) == width or set(map(simplified, row.cells)) & set(TIME) for row in rows[:first])
    return [] if headed else rows[first:]


def _block(grid: Grid, header: Row, rows: list[Row]) -> Table:
    if not rows or any(len(row.cells) > len(header.cells) for row in rows):
        raise InputError(f"{grid.name}, line {header.line}: the rows below must have one value for each of its columns")
    return Table(grid.name, header.cells, rows, [], grid.delimiter)


def _days(table: Table, column: int = 0) -> Floats:
    days = times_of(table, column)[0]
    if (days < 0).any() or (np.diff(days) < 0).any():
        raise table.error(int(np.argmax(np.diff(days, prepend=0) < 0)), "time is negative or goes backwards")
    return days


def _read_openguts(grid: Grid, rows: list[Row], assay: Bioassay) -> None:
    marks = [
        next((place for place, row in enumerate(rows) if _says(row, words)), None)
        for words in ("survival time", "concentration unit", "concentration time")
    ]
    first, unit_row, second = marks
    if first is None or second is None or second < first:
        raise InputError(
            f"{grid.name}: an openGUTS file needs a block under Survival time and then one under Concentration time"
        )
    if grid.delimiter == " ":  # the two words of a block's title were split
        for place in (first, second):
            rows[place] = rows[place]._replace(cells=[" ".join(rows[place].cells[:2]), *rows[place].cells[2:]])
    counts, levels = (
        _block(grid, rows[first], rows[first + 1 : unit_row or second]),
        _block(grid, rows[second], rows[second + 1 :]),
    )
    stated = " ".join(rows[unit_row].cells).partition(":")[2].strip() if unit_row else ""
    assay.unit = stated or None
    factor = assay.take_unit(grid.name, stated)
    if [name.lower() for name in counts.header[1:]] != [name.lower() for name in levels.header[1:]]:
        raise InputError(
            f"{grid.name}, line {rows[second].line}: the treatments must be those of the survival block, in order"
        )
    for column, name in enumerate(counts.header[1:], 1):
        treatment = exposed(grid.name, name, _days(levels), factor * levels.numbers(column))
        assay.add_survivors(grid.name, treatment, _days(counts), counts.numbers(column))


def _level(title: str) -> str | None:
    """The concentration that heads a column, as in "0.5 mg/L"."""
    if re.fullmatch(r"((solvent|negative|water) )?(control|kontrolle)( ?\w)?", simplified(title)):
        return "0"
    found = re.fullmatch(r"(\d[\d.,]*(?:[eE][+-]?\d+)?) ?(?:[^\d\s.,].*)?", title)
    return found[1] if found else None


def _groups(table: Table) -> dict[int, str]:
    """The titles of the columns, other than time, that hold numbers."""
    filled = (place for place in range(len(table.header)) if any(map(is_number, table.texts(place))))
    return {place: table.header[place] for place in filled if place != table.find(TIME)}


def _is_wide(table: Table) -> bool:
    return table.find(TIME) is not None and len(titles := _groups(table).values()) > 1 and all(map(_level, titles))


def _read_wide(table: Table, assay: Bioassay) -> None:
    """Survivors under each concentration. Columns with the same one are replicates."""
    titles, days = _groups(table), _days(table, table.find(TIME) or 0)
    stated = [title for title in titles.values() if concentration_unit(title)]
    if len({concentration_unit(title) for title in stated}) > 1:
        raise InputError(f"{table.name}: the columns are in different units; give them all in one")
    factor = assay.take_unit(table.name, next(iter(stated), ""))
    assay.notes.append(f"{table.name}: read as numbers of survivors, under constant concentrations")
    written = [str(_level(title)) for title in titles.values()]
    try:
        levels = factor * numbers(written, decimal_mark(written, "\t"))
    except CellError as error:
        raise InputError(f"{table.name}: in the header, {error}") from None
    for column, level in zip(titles, levels.tolist(), strict=True):
        assay.add_survivors(table.name, Treatment(f"{level:g}", (0.0,), (level,)), days, table.numbers(column))


def _role(name: str, rows: list[Row]) -> str:
    stem = PurePath(name).stem.lower()
    if stem.endswith("_n"):
        return "animals"
    roles = (
        ["survival"]
        if rows[0].cells[0] == "-1"
        else [role for role, words in _BY_NAME.items() if re.search(words, stem)]
    )
    if len(roles) != 1:
        raise InputError(
            f"{name}: its name does not say what it holds; give it as ROLE=FILE, with one of {', '.join(_BY_NAME)}"
        )
    return roles[0]


def _values(table: Table) -> Floats:
    return np.column_stack([table.numbers(column) for column in range(len(table.header))])


def _read_byom(matrices: list[tuple[str, Table]], assay: Bioassay) -> None:
    """Treatments run across and days down. Headers are concentrations, or labels of an exposure file's columns."""
    profiles: dict[float, Treatment] = {}
    for table in (table for role, table in matrices if role == "exposure"):
        values = _values(table)
        profiles |= {
            label: exposed(table.name, f"{label:g}", values[1:, 0], column)
            for label, column in zip(values[0, 1:], values[1:, 1:].T, strict=True)
        }
        if named := concentration_unit(PurePath(table.name).stem):  # the layout has no other place for it
            assay.unit = named[0] if named[1] == 1 else None
    weights = {PurePath(table.name).stem[:-2]: table for role, table in matrices if role == "animals"}
    for role, table in matrices:
        if role in ("exposure", "animals"):
            continue
        values = _values(table)
        labels, data, days = values[0, 1:], values[1:, 1:], _days(replace(table, rows=table.rows[1:]))
        if np.isnan(labels).any():
            raise table.error(0, "a column has no concentration or label above it")
        partner = next(
            (weights.pop(stem) for stem in list(weights) if PurePath(table.name).stem.startswith(stem)), None
        )
        animals = np.ones_like(data) if partner is None else _values(partner)
        if animals.shape != data.shape:
            raise InputError(
                f"{partner.name if partner else ''}: must have one number of animals for each value in {table.name}"
            )
        summed = (
            role == "offspring"
            and "cum" not in PurePath(table.name).stem.lower()
            and bool((np.diff(data, axis=0) < 0).any())
        )
        if role == "offspring":
            assay.notes.append(
                f"{table.name}: read as offspring per female {'since the last count' if summed else 'since the start'}"
            )
        for label in dict.fromkeys(labels):
            if profiles and label not in profiles and label >= 1:
                raise InputError(f"{table.name}: treatment {label:g} is not in the exposure file")
            treatment = profiles.get(label) or (
                Treatment("control") if profiles else Treatment(f"{label:g}", (0.0,), (float(label),))
            )
            for column in data[:, labels == label].T if role == "survival" else ():
                assay.add_survivors(table.name, treatment, days, column)
            if role != "survival":
                chosen = (labels == label) if treatment.name != "control" else ~np.isin(labels, list(profiles))
                rows = pd.DataFrame(
                    {
                        "day": days.repeat(chosen.sum()),
                        "value": data[:, chosen].ravel(),
                        "animals": animals[:, chosen].ravel(),
                    }
                )
                if label == labels[chosen][0]:  # controls with different labels are pooled, once
                    assay.add_means(table.name, treatment, role, rows, summed)
    if weights:
        raise InputError(
            f"{next(iter(weights.values())).name}: there is no data file that these numbers of animals belong to"
        )
    if matrices and not profiles:
        assay.notes.append("there is no exposure file, so the column headers are taken as constant concentrations")
