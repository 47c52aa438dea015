"""A grid understood as named columns under any titles and comments."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.arrays import Floats
from abm.errors import InputError, unknown
from abm.files import cells
from abm.files.grid import Grid, Row, read_grid
from abm.files.source import Source

_TIMES = ("time", "day", "days", "date", "age", "t")


def simplified(name: str) -> str:
    """A column name without case, unit or punctuation."""
    return re.sub(r"[\W_]+", " ", re.sub(r"[(\[].*", "", name).lower()).strip()


@dataclass(frozen=True)
class Table:
    """Rows of data, with the header if there is one. Errors name the file and the line."""

    name: str
    header: list[str]  # empty strings where a column has no name
    rows: list[Row]
    above: list[Row]  # titles and comments before the data
    delimiter: str

    def error(self, position: int, problem: str) -> InputError:
        """The error for one row."""
        return InputError(f"{self.name}, line {self.rows[position].line}: {problem}")

    def texts(self, column: int) -> list[str]:
        """One column as it was written."""
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]

    def numbers(self, column: int, complete: bool = False) -> Floats:
        """One column as numbers: NaN where missing, which is an error if it must be `complete`."""
        values: Floats = self._parsed(lambda texts: cells.numbers(texts, self._decimal_mark), column)
        if complete and np.isnan(values).any():
            raise self.error(int(np.argmax(np.isnan(values))), f"no value in {self.label(column)}")
        return values

    def dates(self, column: int) -> NDArray[np.datetime64]:
        """One column as moments in time."""
        return self._parsed(cells.dates, column)

    def label(self, column: int) -> str:
        """A column as a message should name it."""
        return f"column {self.header[column]!r}" if self.header[column] else f"column {column + 1}"

    def find(self, names: Iterable[str]) -> int | None:
        """The column with the first of these simplified names that occurs."""
        known = [simplified(name) for name in self.header]
        return next((known.index(name) for name in names if name in known), None)

    def column(self, name: str | int) -> int:
        """The column that a user asked for, by name or by number from 1."""
        wanted = str(name).strip()
        for spelling in (str, str.lower, simplified):
            found = [place for place, title in enumerate(self.header) if spelling(title) == spelling(wanted)]
            if len(found) == 1:
                return found[0]
            if found:
                raise InputError(f"{self.name}: several columns are called {wanted!r}; give its number")
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.header):
            return int(wanted) - 1
        raise InputError(f"{self.name}: {unknown('column', wanted, filter(None, self.header))}")

    @cached_property
    def _decimal_mark(self) -> str | None:
        written = [cell for row in self.rows for cell in row.cells if "," in cell or "." in cell]
        return cells.decimal_mark(written, self.delimiter)

    def _parsed(self, parse: Callable[[list[str]], Any], column: int) -> Any:
        try:
            return parse(self.texts(column))
        except cells.CellError as error:
            raise self.error(error.position, f"{error} ({self.label(column)})") from None


def read_table(source: Source, sheet: str | None = None) -> Table:
    """Read a CSV, TSV, white-space or Excel table."""
    return as_table(read_grid(source, sheet))


def as_table(grid: Grid) -> Table:
    """Find where the data start, and the header above them."""
    candidates = [row for row in grid.rows if not row.comment and len(row.cells) > 1]
    votes = Counter(column for row in candidates[-200:] for column in _value_columns(row))
    if not votes:
        raise InputError(f"{grid.name}: found no rows with numbers in two or more columns")
    usual = [column for column, count in votes.items() if 2 * count >= max(votes.values())]
    first = next(row for row in candidates if min(usual) in _value_columns(row))
    for row in reversed([row for row in grid.rows if row.line < first.line and not row.comment]):
        if _value_columns(row) != [min(usual)] or len(row.cells) > min(usual) + 1:
            break
        first = row  # a time whose value is missing
    above = [row for row in grid.rows if row.line < first.line]
    rows = [row for row in grid.rows if row.line >= first.line and not row.comment]
    header = _header(grid.name, grid.delimiter, above, max(usual) + 1, usual)
    width = max(len(header), Counter(len(row.cells) for row in rows).most_common(1)[0][0])
    for row in rows:
        # A decimal comma in a comma-separated file, or a second table, must not shift values unseen.
        if any(map(cells.is_number, row.cells[len(header) or width :])) and not _row_names(header, rows):
            raise InputError(f"{grid.name}, line {row.line}: more values than there are columns")
    padding = [""] * (width - len(header))
    return Table(grid.name, padding + header, rows, above, grid.delimiter)


def _row_names(header: list[str], rows: list[Row]) -> bool:
    """Whether the first column holds R's row names, which have no title."""
    return bool(header) and all(
        len(row.cells) == len(header) + 1 and row.cells[0] == str(number) for number, row in enumerate(rows, 1)
    )


def _value_columns(row: Row) -> list[int]:
    return [column for column, cell in enumerate(row.cells) if cells.is_number(cell) or cells.is_date(cell)]


def _header(name: str, delimiter: str, above: list[Row], width: int, usual: list[int]) -> list[str]:
    wide = [row for row in above if len(row.cells) >= max(2, width - 1)]
    plain = [row for row in wide if not row.comment]
    # A comment is the header only if it has a word for each column. Loggers call their row numbers "#".
    titles = [
        row
        for row in wide[-1:]
        if not _value_columns(row) and len(row.cells) - width in range(2 if delimiter == " " else 99)
    ]
    wide = titles if titles and (not plain or delimiter != " ") else plain
    if not wide:
        return []
    last = wide[-1]
    names_time = [any(simplified(cell) in _TIMES for cell in row.cells) for row in wide[-2:]]
    if not names_time[-1] and _value_columns(last) and set(usual) - {min(usual)} <= set(_value_columns(last)):
        raise InputError(f"{name}, line {last.line}: {last.cells[min(usual)][:40]!r} is not a number or a date")
    units_row = (
        len(wide) > 1
        and len(wide[-2].cells) == len(last.cells)
        and (names_time == [True, False] or all(map(_is_unit, last.cells)))
    )
    if units_row:
        return [f"{title} ({unit.strip('()[]')})" for title, unit in zip(wide[-2].cells, last.cells, strict=True)]
    return last.cells


def _is_unit(cell: str) -> bool:
    return bool(re.fullmatch(r"[(\[].*[)\]]|\w{1,3}/\w{1,3}|°[CF]|[dhCFK-]|days|hours|", cell))
