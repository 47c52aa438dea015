"""One quantity over time, read from a file and checked."""

import functools
import re
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from abm.errors import InputError
from abm.files import units
from abm.files.cells import is_date, is_number
from abm.files.source import Source
from abm.files.table import Table, read_table, simplified

Floats = NDArray[np.float64]
Kind = Literal["exposure", "temperature", "food"]

COLDEST, HOTTEST = -60.0, 60.0  # °C
_MISSING_CODES = (-99.0, -99.9, -999.0, -999.9, -9999.0, -99999.0)
_TIME_TITLES = r"\b(date|datum|datetime|timestamp|time|zeit|t|days?|tag|hours?|weeks?|minutes?|yyyymmdd)\b"
_VALUE_TITLES = {"exposure": r"conc|konz|pec|exposure", "temperature": r"temp", "food": r"ration|food"}


@dataclass(frozen=True)
class Series:
    """Values at times, with what a user needs to know about how they were read."""

    name: str
    format: str
    days: Floats
    values: Floats
    lines: NDArray[np.int64]  # where each value stands in the file
    column: str = ""
    unit: str | None = None  # µg/L, mg/kg, µM or °C, where the file states its unit
    start: str | None = None  # the date of day 0, in dated files
    averages: bool = False  # each row is the mean of a day or a month
    notes: tuple[str, ...] = ()

    def noted(self, note: str) -> "Series":
        """The same series with one more note."""
        return replace(self, notes=(*self.notes, f"{self.name}: {note}"))

    def only(self, rows: NDArray[np.bool_]) -> "Series":
        """The same series with fewer rows."""
        return replace(self, days=self.days[rows], values=self.values[rows], lines=self.lines[rows])

    @property
    def duration(self) -> float:
        """Days from the first row to the last; in a daily record, each row stands for a whole day."""
        return float(self.days[-1] - self.days[0] + (self.spacing if self.averages else 0))

    def describe(self) -> str:
        """How the file was read, in a sentence."""
        unit, column = self.unit or "(no unit stated)", f", {self.column}" * bool(self.column)
        return f"{self.name} as {self.format}{column}: {len(self.days):,} rows over {self.duration:.5g} days{f' from {self.start}' * bool(self.start)}, {self.values.min():.5g} to {self.values.max():.5g} {unit}"

    @property
    def spacing(self) -> float:
        """The usual time between rows, d."""
        gaps = np.diff(self.days)
        return float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else 0.0


@functools.lru_cache(maxsize=8)
def read_series(source: Source, kind: Kind, column: str | int | None = None, sheet: str | None = None) -> Series:
    """Read an exposure profile, a temperature record or a feeding schedule."""
    return _checked(_from_table(read_table(source, sheet), kind, column), kind)


def _from_table(table: Table, kind: Kind, column: str | int | None) -> Series:
    first = table.rows[0].cells
    dated = [place for place, cell in enumerate(first) if is_date(cell)]
    titled = [place for place, title in enumerate(table.header) if re.search(_TIME_TITLES, simplified(title))]
    titled = [place for place in titled if not units.to_celsius(table.header[place])]
    filled = [place for place, title in enumerate(table.header) if any(map(is_number, table.texts(place)[:500]))]
    if not dated + filled:
        raise InputError(f"{table.name}: found no column of times")
    time = (dated + [place for place in titled if place in filled] + filled)[0]
    others = [place for place in filled if place != time and (place > time or table.header[place])]
    place = table.column(column) if column is not None else _value_column(table, kind, others)
    days, start = times_of(table, time)
    values, unit = converted(table.numbers(place), table.header[place], kind)
    lines = np.array([row.line for row in table.rows])
    return Series(table.name, "table", days, values, lines, table.header[place], unit, start)


def _value_column(table: Table, kind: Kind, candidates: list[int]) -> int:
    named = [place for place in candidates if re.search(_VALUE_TITLES[kind], table.header[place].lower())]
    choice = candidates if len(candidates) == 1 else named or candidates
    if len(choice) == 1:
        return choice[0]
    if not choice:
        raise InputError(f"{table.name}: found no column of values beside the times")
    labels = ", ".join(table.header[place] or str(place + 1) for place in choice[:30])
    raise InputError(f"{table.name}: several columns could be the {kind} ({labels}); choose one with column")


def times_of(table: Table, column: int) -> tuple[Floats, str | None]:
    """A column of times in days, and the date of day 0 if they are dates."""
    first, title = table.texts(column)[0], table.header[column]
    if is_date(first) or re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", first):
        clock = table.texts(column + 1)
        if re.fullmatch(r"\d\d?:\d\d.*", clock[0]):
            pairs = zip(table.rows, table.texts(column), clock, strict=True)
            rows = [row._replace(cells=[f"{day} {time}"]) for row, day, time in pairs]
            table, column = replace(table, rows=rows, header=[title]), 0
        moments = table.dates(column)
        return (moments - moments[0]) / np.timedelta64(1, "D"), str(moments[0].astype("datetime64[m]"))
    if re.search(r"\b(years?|months?)\b", title.lower()) and not units.days_per_unit(title):
        raise InputError(f"{table.name}: times in {title!r} cannot be read; give days, hours or dates")
    days = table.numbers(column, complete=True) * (units.days_per_unit(title) or 1.0)
    if 20_000 < days[0] < 80_000:  # a spreadsheet's serial number for a date
        return days - days[0], str(np.datetime64("1899-12-30T00:00") + round(days[0] * 1440))
    return days, None


def converted(values: Floats, title: str, kind: Kind) -> tuple[Floats, str | None]:
    """Values in the standard unit where the title states one, with NaN for missing-value codes."""
    values = np.where(np.isin(values, _MISSING_CODES), np.nan, values)
    if kind == "temperature" and (conversion := units.to_celsius(title)):
        return values * conversion[0] + conversion[1], "°C"
    if kind == "exposure" and (standard := units.concentration_unit(title)):
        return values * standard[1], standard[0]
    return values, None


def _checked(series: Series, kind: Kind) -> Series:
    def fail(rows: NDArray[np.bool_], problem: str) -> None:
        if rows.any():
            row = int(np.argmax(rows))
            details = {"value": f"{series.values[row]:g}", "day": f"{series.days[row]:g}"}
            raise InputError(f"{series.name}, line {series.lines[row]}: {problem.format(**details)}")

    missing = np.isnan(series.values)
    if missing.all():
        raise InputError(f"{series.name}: every value is missing")
    if kind == "food":
        fail(missing, "no ration is given; write 0 for a day without food")
        series = _without_repeats(series)
    elif missing.any():
        note = f"{missing.sum()} of {len(missing)} values are missing, the first on line {series.lines[missing][0]}"
        series = series.only(~missing).noted(note + "; the values around them are joined by straight lines")
    if len(series.days) > 2 and (np.diff(series.days) < 0).all():
        raise InputError(f"{series.name}, line {series.lines[1]}: time runs backwards; sort the rows oldest first")
    gaps = np.diff(series.days, prepend=-np.inf)
    fail(series.days < 0, "day {day} is before day 0")
    fail(gaps < 0, "time goes backwards, to day {day}")
    if kind == "exposure":
        fail((gaps == 0) & (np.roll(gaps, 1) == 0), "day {day} stands three times; twice marks a step change")
    else:
        fail(gaps == 0, "day {day} stands twice")
    if kind == "temperature":
        fail(
            (series.values < COLDEST) | (series.values > HOTTEST),
            "{value} °C is not plausible; check the unit",
        )
    else:
        fail(series.values < 0, "{value} is negative")
    if kind != "food" and len(series.days) < 2:
        raise InputError(f"{series.name}: one row is not a time series; give a constant in the scenario")
    return series if kind == "food" else _with_gaps_noted(series)


def _without_repeats(series: Series) -> Series:
    """Drop rows that say again what an earlier row said."""
    _, first = np.unique(np.column_stack([series.days, series.values]), axis=0, return_index=True)
    new = np.isin(np.arange(len(series.days)), first)
    if new.all():
        return series
    return series.only(new).noted(
        f"{(~new).sum()} rows repeat earlier ones, from line {series.lines[~new][0]}; each counts once"
    )


def _with_gaps_noted(series: Series) -> Series:
    gaps, usual = np.diff(series.days), series.spacing
    regular = len(gaps) >= 10 and np.mean(np.abs(gaps - usual) < 0.15 * usual) > 0.8
    wide = gaps > 1.9 * usual
    if not (regular and wide.any()):
        return series
    row = int(np.argmax(gaps))
    return series.noted(
        f"{wide.sum()} gap(s) in the record, the longest {gaps[row]:.3g} d after line {series.lines[row]}; "
        "each is bridged by a straight line"
    )
