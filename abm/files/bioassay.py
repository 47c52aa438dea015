"""Toxicity tests, as the fitting sees them, and plain long tables of them (morse's among those)."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.arrays import Floats
from abm.errors import InputError
from abm.files import life_tables
from abm.files.series import times_of
from abm.files.table import Table
from abm.files.units import UNSTATED, Units, unit_in

_COLUMNS = {
    "survivors": ("survivors", "nsurv", "alive", "survival"),
    "length": ("length", "length mm", "body length", "size"),
    "weight": ("weight", "weight mg", "wet weight", "mass"),
    "offspring": ("offspring", "nrepro", "neonates", "eggs", "young", "cocoons"),
    "cumulative": ("cumulative offspring", "cum offspring", "cumulative eggs"),
}


class Treatment(NamedTuple):
    """One set of conditions. A day that stands twice is a step in the concentration."""

    name: str
    days: tuple[float, ...] = (0.0,)
    levels: tuple[float, ...] = (0.0,)
    food: float | str = 1.0  # a word stands for a level that is not known
    temperature: float | None = None
    stepwise: bool = False  # each concentration holds until the next; otherwise they are joined by straight lines


class Course(NamedTuple):
    """One endpoint over time: survivors, or the mean length, weight or summed offspring per female."""

    treatment: Treatment
    endpoint: str
    days: Floats
    values: Floats
    animals: Floats  # behind each mean; of survivors, those that stayed in the test after the count


@dataclass
class Bioassay:
    """Everything that was observed."""

    courses: list[Course] = field(default_factory=list)
    units: Units | None = None  # None leaves the numbers as they are written
    notes: list[str] = field(default_factory=list)
    stated: list[str] = field(default_factory=list)  # the units that the files give

    @property
    def unit(self) -> str:
        """Of the concentrations."""
        return self.units.target if self.units else UNSTATED

    @property
    def treatments(self) -> list[Treatment]:
        """Each once, in the order of the files."""
        return list(dict.fromkeys(course.treatment for course in self.courses))

    @property
    def endpoints(self) -> set[str]:
        """What was measured."""
        return {course.endpoint for course in self.courses}

    def take_unit(self, where: str, stated: str | None) -> float:
        """The factor on the concentrations of a file, which may state its unit."""
        self.stated += [stated] if stated else []
        factor = self.units.factor(where, stated, self.notes) if self.units else 1.0
        if factor != 1:
            self.notes.append(
                f"{where}: concentrations are multiplied by {factor:g}, and all results are in {self.unit}"
            )
        return factor

    def add_survivors(
        self, where: str, treatment: Treatment, days: Floats, counts: Floats, removed: Floats | None = None
    ) -> None:
        """One group's survivors, and those of them that were `removed` alive after each count. Gaps are skipped."""
        counted = ~np.isnan(counts)
        removed = np.zeros(len(counts)) if removed is None else np.nan_to_num(removed)
        if (removed[~counted] != 0).any() or (removed < 0).any() or (removed > counts).any():
            raise InputError(f"{where}: the animals removed from {treatment.name} must be among that day's survivors")
        days, counts, staying = days[counted], counts[counted], (counts - removed)[counted]
        if (counts[1:] > staying[:-1]).any() and removed.any():
            raise InputError(
                f"{where}: {treatment.name} has more survivors than were left after removals; beside survivors, a "
                "file ending in _n holds the animals that went missing or were taken out"
            )
        if (np.diff(counts) > 0).any():
            day = days[1:][np.diff(counts) > 0][0]
            raise InputError(f"{where}: the survivors of {treatment.name} increase on day {day:g}")
        if (counts != counts.round()).any() or (counts < 0).any():
            raise InputError(f"{where}: the survivors of {treatment.name} must be numbers of animals, not shares")
        if len(counts) > 1 and counts[0] > 0:
            self.courses.append(Course(treatment, "survival", days, counts, staying))

    def add_means(
        self, where: str, treatment: Treatment, endpoint: str, rows: pd.DataFrame, summed: bool = False
    ) -> None:
        """Average `value` by `day`, weighted by `animals`. If asked, the means are then summed over time."""
        rows = rows.dropna().query("animals > 0")
        if (rows.value < 0).any():
            raise InputError(f"{where}: a negative {endpoint} in {treatment.name}")
        totals = rows.assign(value=rows.value * rows.animals).groupby("day").sum()
        means = (totals.value / totals.animals).to_numpy(float)
        if len(means):
            values = means.cumsum() if summed else means
            self.courses.append(
                Course(treatment, endpoint, totals.index.to_numpy(float), values, totals.animals.to_numpy(float))
            )


def days_of(table: Table, column: int = 0) -> Floats:
    """A column of times that do not go backwards."""
    days = times_of(table, column)[0]
    if (days < 0).any() or (np.diff(days) < 0).any():
        raise table.error(int(np.argmax(np.diff(days, prepend=0) < 0)), "time is negative or goes backwards")
    return days


def exposed(where: str, name: str, days: Floats, levels: Floats) -> Treatment:
    """A treatment, from concentrations that may have gaps."""
    days, levels = days[~np.isnan(levels)], levels[~np.isnan(levels)]
    if not len(days) or (levels < 0).any() or (np.diff(days) < 0).any():
        raise InputError(
            f"{where}: {name} needs concentrations that are not negative, at times that do not go backwards"
        )
    if np.ptp(levels) == 0:
        return Treatment(name, (0.0,), (float(levels[0]),))
    return Treatment(name, tuple(days.tolist()), tuple(levels.tolist()))


def read_long(table: Table, assay: Bioassay) -> None:
    """One row for each time and vessel, and one column for each endpoint."""
    time = table.find(life_tables.TIME)
    found = {name: place for name, titles in _COLUMNS.items() if (place := table.find(titles)) is not None}
    if time is None or not found:
        raise InputError(
            f"{table.name}: needs one row for each time and vessel, with columns called time, concentration and one "
            "of survivors, length, weight, offspring, cumulative_offspring; or a column of times, and then one of "
            "survivors under each concentration"
        )
    with_unit = (place for place, title in enumerate(table.header) if unit_in(title))
    level = table.find(("concentration", "conc", "dose", "exposure"))
    level = next(with_unit, None) if level is None else level
    factor = 1.0 if level is None else assay.take_unit(table.name, unit_in(table.header[level]))
    rows = pd.DataFrame({name: table.numbers(place) for name, place in found.items()})
    rows["day"] = times_of(table, time)[0]
    rows["level"] = 0.0 if level is None else table.numbers(level) * factor
    for name, titles in (
        ("treatment", ("treatment", "group")),
        ("food", ("food",)),
        ("replicate", life_tables.INDIVIDUAL),
    ):
        rows[name] = "" if (place := table.find(titles)) is None else table.texts(place)
    for name, titles, default in (("temperature", ("temperature", "temp"), np.nan), ("animals", ("n",), 1.0)):
        rows[name] = default if (place := table.find(titles)) is None else table.numbers(place, complete=True)
    if (rows.day < 0).any() or (rows.level.isna() & (rows.treatment == "")).any():
        raise table.error(int(((rows.day < 0) | rows.level.isna()).argmax()), "a negative time, or no concentration")
    # A vessel whose concentration changes is one treatment, not several.
    varies = (
        rows.replicate.all()
        and not rows.dropna(subset=list(found), how="all").duplicated(["replicate", "day"]).any()
        and rows.groupby("replicate")["level"].nunique().max() > 1
    )
    key = "treatment" if rows.treatment.all() else "replicate" if varies else "level"
    for _, group in rows.sort_values("day", kind="stable").groupby([key, "food", "temperature"], dropna=False):
        _add_group(table, assay, _treatment(table, assay, group, key), group)


def _levels(table: Table, assay: Bioassay, rows: pd.DataFrame) -> pd.Series:
    """Concentration by day. Two in turn on one day are a step; those of several vessels are averaged."""
    rows = rows.dropna(subset="level")
    changes = rows[rows.groupby(["replicate", "day"])["level"].diff() != 0]
    turn = changes.groupby(["replicate", "day"]).cumcount()
    if (turn > 1).any():
        raise table.error(
            int(changes.index[int(turn.argmax())]),
            "a third concentration for this day; two in turn are a step, and vessels need a replicate column",
        )
    by_vessel = changes.groupby(["day", "replicate"])["level"].agg(["first", "last"]).groupby("day")
    if (by_vessel.nunique() > 1).any(axis=None):
        assay.notes.append(f"{table.name}: the vessels of a treatment differ in concentration, and their mean is used")
    means = by_vessel.mean()
    return pd.concat([means["first"], means["last"][means["last"] != means["first"]]]).sort_index(kind="stable")


def _treatment(table: Table, assay: Bioassay, rows: pd.DataFrame, key: str) -> Treatment:
    first, levels = rows.iloc[0], _levels(table, assay, rows)
    warmth = None if np.isnan(first.temperature) else float(first.temperature)
    name = ", ".join(
        filter(
            None,
            (
                f"{first.level:g}" if key == "level" else first[key],
                first.food and f"food {first.food}",
                "" if warmth is None else f"{warmth:g} °C",
            ),
        )
    )
    try:
        food: float | str = float((first.food or "1").replace(",", "."))
    except ValueError:
        food = first.food
    if isinstance(food, float) and not 0 <= food <= 1:
        raise table.error(
            int(rows.index[0]), "food must be a scaled level from 0 to 1, or a word for a level to be fitted"
        )
    return exposed(table.name, name, levels.index.to_numpy(float), levels.to_numpy(float))._replace(
        food=food, temperature=warmth
    )


def _add_group(table: Table, assay: Bioassay, treatment: Treatment, rows: pd.DataFrame) -> None:
    mothers = rows.animals
    if "survivors" in rows:
        repeated = rows.dropna(subset="survivors").duplicated(["replicate", "day"])
        if repeated.any():
            raise table.error(
                int(repeated.index[int(repeated.argmax())]), "a second count for this time; add a replicate column"
            )
        for _, vessel in rows.groupby("replicate"):
            assay.add_survivors(table.name, treatment, vessel.day.to_numpy(float), vessel.survivors.to_numpy(float))
        rows = rows.dropna(subset=[name for name in _COLUMNS if name in rows], how="all")
        mothers = (rows.survivors + rows.groupby("replicate").survivors.shift().fillna(rows.survivors)) / 2
    for column, endpoint in (("length", "length"), ("weight", "weight"), ("cumulative", "offspring")):
        if column in rows and not (column == "weight" and "length" in rows):
            assay.add_means(table.name, treatment, endpoint, rows[["day", "animals"]].assign(value=rows[column]))
    if "offspring" in rows and "cumulative" not in rows:
        per_female = rows[["day"]].assign(animals=mothers, value=rows.offspring / mothers.where(mothers > 0))
        assay.add_means(table.name, treatment, "offspring", per_female, summed=True)
