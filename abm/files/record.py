"""One quantity over time, as it was read."""

import datetime
from dataclasses import dataclass, replace
from pathlib import PureWindowsPath

import numpy as np
from numpy.typing import NDArray

from abm.arrays import Floats, Integers


def days_after(date: datetime.date | None, moment: str | None) -> float:
    """From the start of a date to a moment in ISO spelling; 0 unless both are known."""
    if date is None or moment is None:
        return 0.0
    return float((np.datetime64(moment) - np.datetime64(date)) / np.timedelta64(1, "D"))


@dataclass(frozen=True, eq=False)
class Series:
    """Values at times, with what a user needs to know about how they were read."""

    name: str
    format: str
    days: Floats
    values: Floats
    lines: Integers  # where each value stands in the file
    column: str = ""
    unit: str | None = None  # µg/L, mg/kg, µM, ppb or °C, where the file states its unit
    start: str | None = None  # the moment of day 0, in dated files
    averages: bool = False  # each row is the mean of a day or a month
    notes: tuple[str, ...] = ()
    time: str = ""  # which columns gave the times, and in what unit
    simulated: bool = False  # by a fate model, whose period is the one to be assessed
    of_year: bool = False  # its days count from 1 January, but it names no year

    def noted(self, note: str) -> "Series":
        """The same series with one more note."""
        return replace(self, notes=(*self.notes, f"{self.name}: {note}"))

    def only(self, rows: NDArray[np.bool_]) -> "Series":
        """The same series with fewer rows."""
        return replace(self, days=self.days[rows], values=self.values[rows], lines=self.lines[rows])

    def counted_from(self, date: datetime.date | None) -> "Series":
        """The same series with that date as day 0, so that earlier rows have negative days."""
        if date is None or self.start is None:
            return self
        return replace(self, days=self.days + days_after(date, self.start), start=date.isoformat())

    @property
    def duration(self) -> float:
        """Days from the first row to the last; in a daily record, each row stands for a whole day."""
        return float(self.days[-1] - self.days[0] + (self.spacing if self.averages else 0))

    @property
    def label(self) -> str:
        """The file and the column, for a message."""
        return self.name + f" ({self.column})" * bool(self.column)

    def describe(self) -> str:
        """How the file was read, in a sentence."""
        unit, column = self.unit or "(no unit stated)", f", {self.column}" * bool(self.column)
        first = self.start and np.datetime64(self.start, "m") + round(self.days[0] * 1440)
        return (
            f"{PureWindowsPath(self.name).name} as {self.format}{column}{f', by {self.time}' * bool(self.time)}: "
            f"{len(self.days):,} rows over {self.duration:.5g} "
            f"days{f' from {first}' * bool(self.start)}, {self.values.min():.5g} to {self.values.max():.5g} "
            f"{unit}"
        )

    @property
    def spacing(self) -> float:
        """The usual time between rows, d."""
        gaps = np.diff(self.days)
        return float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else 0.0

    @property
    def regular(self) -> bool:
        """Whether the rows are evenly spaced, but for a few gaps."""
        gaps = np.diff(self.days)
        return len(gaps) >= 2 and bool(np.mean(np.abs(gaps - self.spacing) < 0.15 * self.spacing) > 0.8)

    def as_curve(self) -> tuple[Floats, Floats]:
        """Days and values to join by straight lines. A mean over a day or a month holds for all of it."""
        if not self.averages:
            return self.days, self.values
        ends = np.minimum(np.append(self.days[1:], np.inf), self.days + 1.11 * self.spacing)
        ends[-1] = self.days[-1] + self.spacing
        return np.column_stack([self.days, ends]).ravel(), self.values.repeat(2)
