"""What was counted at the end of a reproduction test: a row for each vessel, or for each vessel and day."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.arrays import Floats
from abm.errors import InputError
from abm.files.bioassay import CONCENTRATION, concentration_column
from abm.files.life_tables import INDIVIDUAL
from abm.files.responses import dose_response
from abm.files.table import Role, Table
from abm.files.times import TIME, times_of
from abm.files.units import unit_in

_YOUNG = Role(
    "offspring",
    ("offspring", "juveniles", "young", "neonates", "nrepro"),
    "offspring|juveniles?|young|neonates?|reproduction",
    "dead|aborted|immobile|sd|se|cv|first|weight|length|inhibition|reduction",
)
_NOT_ADULTS = "offspring|juveniles?|young|neonates?|weight|length|mass|biomass|initial|introduced|start"
_ALIVE = Role(
    "survivors",
    ("survivors", "adults", "alive", "nsurv"),
    "survivors?|surviving|survival|adults?|alive",
    f"dead|mortality|{_NOT_ADULTS}",
)
_DEAD = Role("dead", ("dead", "deaths"), "dead|deaths|died|mortality", _NOT_ADULTS)
_PLACED = Role("total", ("total", "n", "introduced", "initial"), "introduced|initial", "weight|length|mass|biomass")
_ROLES = (CONCENTRATION, TIME, INDIVIDUAL, _YOUNG, _ALIVE, _DEAD, _PLACED)


class FinalCounts(NamedTuple):
    """One entry for each vessel."""

    levels: Floats
    young: Floats
    alive: Floats | None  # adults
    placed: Floats  # adults at the start
    unit: str | None
    last_day: float | None = None


def read_final_counts(table: Table, adults: int) -> FinalCounts:
    """`adults` is the number in a vessel, unless a column gives it."""
    table.check_roles(role.name for role in _ROLES)
    chosen = table.choice.column
    young = table.role(_YOUNG) if chosen is None else table.use(table.column(chosen), _YOUNG.name)
    if young is None:  # two bare columns, or replicates side by side
        points = dose_response(table)
        if points.totals is not None or _ALIVE.fits(points.labels[1]):
            raise InputError(
                f"{table.name}: has no column of young; name it with {table.choice.how_to_name(_YOUNG.name)}"
            )
        if (points.y < 0).any():
            raise InputError(f"{table.name}: a count is negative")
        return FinalCounts(points.x, points.y, None, np.full(len(points.x), float(adults)), unit_in(points.labels[0]))
    level = concentration_column(table)
    level = table.required(CONCENTRATION) if level is None else level
    rows = pd.DataFrame({"level": table.levels(level), "young": table.numbers(young), "placed": float(adults)})
    if (place := table.role(_ALIVE)) is None:
        place = table.role(_DEAD)
    if place is not None:
        if (total := table.role(_PLACED)) is not None:
            rows["placed"] = table.numbers(total, complete=True)
        title, values = table.header[place].lower(), table.numbers(place)
        shares = "%" in title or "percent" in title
        if not shares and (values % 1 > 0).any() and np.nanmax(values) <= 1 < adults:
            raise InputError(f"{table.name}: {table.label(place)} must be numbers of animals, or have % in its title")
        values = values * rows.placed.to_numpy() / 100 if shares else values
        rows["alive"] = values if table.used[place] == _ALIVE.name else rows.placed - values
        if (wrong := (rows.alive > rows.placed) | (rows.alive < 0)).any():
            raise table.error(
                int(wrong.argmax()),
                f"a vessel starts with {rows.placed[wrong].iloc[0]:g} adult(s), so {table.label(place)} cannot be "
                "right; a column called total gives another number",
            )
    if (wrong := rows.level.isna() | (rows.level < 0) | (rows.young < 0)).any():
        raise table.error(int(wrong.argmax()), "a number is negative, or the concentration is missing")
    last_day, time = None, table.role(TIME)
    if time is not None:
        rows["day"] = times_of(table, time).days
        last_day = float(rows.day.max())
        rows = _summed(table, rows, young, place) if rows.day.nunique() > 1 else rows
    if missing := int(rows.young.isna().sum()):
        table.notes.append(f"{table.name}: {missing} vessel(s) without a count of young are left out")
    rows = rows.dropna(subset="young")
    columns = {name: rows[name].to_numpy(float) for name in rows}
    return FinalCounts(
        columns["level"],
        columns["young"],
        columns.get("alive"),
        columns["placed"],
        unit_in(table.header[level]),
        last_day,
    )


def _summed(table: Table, rows: pd.DataFrame, young: int, adults: int | None) -> pd.DataFrame:
    """Counts by day become one row for each vessel."""
    vessel = table.role(INDIVIDUAL)
    rows = rows.assign(vessel="" if vessel is None else table.texts(vessel)).sort_values("day", kind="stable")
    if rows.duplicated(["level", "vessel", "day"]).any():
        raise InputError(
            f"{table.name}: has several rows for one concentration and day; name the column that tells the vessels "
            f"apart with {table.choice.how_to_name(INDIVIDUAL.name)}"
        )
    groups = rows.groupby(["level", "vessel"])
    rising = bool((groups.young.diff().dropna() >= 0).all())
    running = rising and (groups.young.count().max() > 3 or "cum" in table.header[young].lower())
    table.notes.append(
        f"{table.name}: {table.label(young)} "
        + ("never falls, so it is taken as a running total" if running else "is summed over the days")
    )
    last = groups.last()
    if adults is not None and table.used[adults] == _DEAD.name:
        dead = (rows.placed - rows.alive).groupby([rows.level, rows.vessel])
        if (dead.diff() < 0).any():  # deaths since the last count
            last["alive"] = (last.placed - dead.sum()).clip(lower=0)
    return (last if running else last.assign(young=groups.young.sum(min_count=1))).reset_index().drop(columns="vessel")
