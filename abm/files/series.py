"""One quantity over time, read from a file and checked."""

import functools
import re
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.arrays import Floats
from abm.errors import InputError, about
from abm.files import fate_models, units
from abm.files.cells import is_date, is_number
from abm.files.grid import is_workbook
from abm.files.record import Choice, Series
from abm.files.source import Source
from abm.files.table import Table, read_table, simplified

Kind = Literal["exposure", "temperature", "food"]

COLDEST, HOTTEST = -60.0, 60.0  # °C
_MISSING_CODES = (-99.0, -99.9, -999.0, -999.9, -9999.0, -99999.0)
_TIME_TITLES = r"\b(date|datum|datetime|timestamp|time|zeit|t|days?|tag|hours?|weeks?|minutes?|dat|hat|yyyymmdd)\b"
_VALUE_TITLES = {"exposure": r"conc|konz|pec|exposure", "temperature": r"temp", "food": r"ration|food"}


_FATE_MODELS = {
    r"(?s)TOXSWA.*Unit for ConLiqWatLay|\sConLiqWatLay\w*_": fate_models.toxswa_out,
    r"(?s)TOXSWA.*all segments of the water layer": fate_models.toxswa_cwa,
    r"col 2: Daily Average Aqueous": fate_models.pwc_daily,
}
_ANY = Choice()


class _Style(NamedTuple):
    """The conventions of one source of weather tables."""

    name: str
    marks: tuple[str, ...] = ()  # column titles that give it away
    columns: tuple[str, ...] = ()  # what to read by default
    temperatures: str = "$^"  # the titles that `unit` holds for
    unit: str = ""
    daily_means: bool = False


_PLAIN = _Style("table")
_STYLES = (
    _Style("DWD", ("mess datum",), ("v te005m", "tmk"), r"V_TE|T[MXNG]K", "°C", True),
    _Style("KNMI", ("stn",), ("tg",), r"T(G|N|X|10N)$", "0.1 °C", True),
    _Style("HOBO", ("coupler detached", "end of file", "host connected")),
)


@functools.lru_cache(maxsize=8)
def read_series(source: Source, kind: Kind, choice: Choice = _ANY) -> Series:
    """Read an exposure profile, a temperature record or a feeding schedule, in whichever format it is."""
    head = "" if is_workbook(source) else Source(source.name, source.content[:40_000]).text()
    for signature, reader in _FATE_MODELS.items():
        if re.search(signature, head, re.IGNORECASE):
            if kind != "exposure":
                raise InputError(f"{source.name}: is the output of a fate model, not a record of {kind}")
            return _checked(reader(source, source.text(), choice), kind)
    if choice.substance is not None or choice.segment is not None:
        raise InputError(f"{source.name}: substance and segment apply to TOXSWA files; choose with column")
    table = read_table(source, choice.sheet)
    monthly = _monthly(table, choice.column) if kind == "temperature" else None
    return _checked(monthly or _from_table(table, kind, choice.column), kind)


def _monthly(table: Table, column: str | int | None) -> Series | None:
    """Year, month and mean, as in the FOCUS weather files."""
    first = table.rows[0].cells
    if not (len(first) == 3 and re.fullmatch(r"(19|20)\d\d (0?[1-9]|1[0-2])", " ".join(first[:2]))) or column:
        return None
    if (
        table.find(("month", "monat", "mo")) != 1
        and any(table.header)
        and re.search("[a-z]{3}", table.header[1].lower())
    ):
        return None
    years, months = table.numbers(0, complete=True), table.numbers(1, complete=True)
    if not np.isin(months, range(1, 13)).all():
        raise table.error(int(np.argmin(np.isin(months, range(1, 13)))), "the second column is not a month")
    moments = (12 * (years - 1970) + months - 1).astype(int).astype("datetime64[M]").astype("datetime64[D]")
    values, _ = _converted(table.numbers(2), table.header[2], "temperature")
    days, lines = (moments - moments[0]).astype(float), np.array([row.line for row in table.rows])
    return Series(table.name, "FOCUS monthly", days, values, lines, "", "°C", str(moments[0]), averages=True)


def _from_table(table: Table, kind: Kind, column: str | int | None) -> Series:
    first = table.rows[0].cells
    dated = [place for place, cell in enumerate(first) if is_date(cell)]
    titled = [place for place, title in enumerate(table.header) if re.search(_TIME_TITLES, simplified(title))]
    titled = [place for place in titled if not units.to_celsius(table.header[place])]
    sample = replace(table, rows=table.rows[:: 1 + len(table.rows) // 500])
    filled = [place for place in range(len(table.header)) if any(map(is_number, sample.texts(place)))]
    if not dated + filled:
        raise InputError(f"{table.name}: found no column of times")
    time = (dated + [place for place in titled if place in filled] + filled)[0]
    others = [place for place in filled if place != time and (place > time or table.header[place])]
    style = next((style for style in _STYLES if table.find(style.marks) is not None), _PLAIN)
    usual = table.find(style.columns) if kind == "temperature" else None
    place = (
        table.column(column) if column is not None else _value_column(table, kind, others) if usual is None else usual
    )
    days, start = times_of(table, time)
    stated = [" ".join(row.cells) for row in table.above if "unit" in row.cells[0].lower()]  # as openGUTS does
    title = table.header[place] + " " + (style.unit if re.match(style.temperatures, table.header[place]) else "")
    values, unit, notes = _in_standard_unit(table, place, title, stated, kind)
    lines = np.array([row.line for row in table.rows])
    name = "openGUTS" if stated and style is _PLAIN and kind == "exposure" else style.name
    series = Series(table.name, name, days, values, lines, table.header[place], unit, start, style.daily_means, notes)
    return (
        series.noted(f'read column {series.column}; to use another, set column = "NAME" or --column NAME')
        if column is None and usual is not None and style.daily_means
        else series
    )


def _in_standard_unit(
    table: Table, place: int, title: str, stated: list[str], kind: Kind
) -> tuple[Floats, str | None, tuple[str, ...]]:
    """A column's values, their unit and notes. The unit is that of its title, of a stated line, or of a title above."""
    values, unit = _converted(table.numbers(place), title, kind)
    if unit is None and kind == "exposure" and units.to_celsius(title) and re.search("temp|°", title.lower()):
        raise InputError(f"{table.name}: {table.label(place)} is a temperature, not a concentration")
    notes = []
    if unit is None and stated:
        values, unit = _converted(values, stated[-1], kind)
    if unit is None and (said := _unit_above(table)):
        values, unit = _converted(values, said, kind)
        notes += [f"{table.name}: the values are taken to be {said}, as a line above them says"] * bool(unit)
    if unit is None and kind != "food" and (bracket := re.search(r"[(\[](.+)[)\]]", title)):
        usual_unit = "°C" if kind == "temperature" else "the chemical's unit"
        notes.append(
            f"{table.name}: {bracket[1]!r} is no unit that can be converted; the values are taken in {usual_unit}"
        )
    return values, unit, tuple(notes)


def _unit_above(table: Table) -> str | None:
    """The words of a title such as "Residues in ng/L", if there is just one. "LOQ 5 ng/L" does not count."""
    text = "\n".join(" ".join(row.cells) for row in table.above if row.cells != table.header)
    found = {f"in {each}" for each in re.findall(r"(?:\bin +|[(\[])([^\W\d]{1,3} ?/ ?\w{1,3}|pp[mb]\b|°[CF])", text)}
    return found.pop() if len(found) == 1 else None


def _value_column(table: Table, kind: Kind, candidates: list[int]) -> int:
    named = [place for place in candidates if re.search(_VALUE_TITLES[kind], table.header[place].lower())]
    choice = candidates if len(candidates) == 1 else named or candidates
    if len(choice) == 1:
        return choice[0]
    if not choice:
        raise InputError(f"{table.name}: found no column of values beside the times")
    labels = ", ".join(table.header[place] or str(place + 1) for place in choice[:30])
    raise InputError(
        f"{table.name}: several columns could be the {kind} ({labels}); choose one with the key column, or --column"
    )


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
    with about(table.name):
        unit = units.days_per_unit(title) or 1.0
    days = table.numbers(column, complete=True) * unit
    if 20_000 < days[0] < 80_000:  # a spreadsheet's serial number for a date
        return days - days[0], str(np.datetime64("1899-12-30T00:00") + round(days[0] * 1440))
    return days, None


def _converted(values: Floats, title: str, kind: Kind) -> tuple[Floats, str | None]:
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
    wide = gaps > 1.9 * usual
    if not (len(gaps) >= 10 and series.regular and wide.any()):
        return series
    row = int(np.argmax(gaps))
    return series.noted(
        f"{wide.sum()} gap(s) in the record, the longest {gaps[row]:.3g} d after line {series.lines[row]}; "
        "each is bridged by a straight line"
    )
