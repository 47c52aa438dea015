"""Seasons that have no dates. They count from day 0, which misplaces them in a dated run that starts in mid-year."""

import datetime
from typing import NamedTuple

import numpy as np

from abm.environment.temperature import YEAR
from abm.files.record import Series

_LEAST_AMPLITUDE = 2.0  # °C, from which a record is taken to have seasons
_SEASON = 60  # d of weather, from which it matters where in the year they fall


def is_new_year(date: datetime.date) -> bool:
    """Whether it is within a week of it."""
    return date.timetuple().tm_yday <= 7


class Summer(NamedTuple):
    """The height of one season."""

    day: float  # of the run
    subject: str  # the start of a warning
    remedy: str

    def _date(self, day_zero: datetime.date) -> datetime.date:
        return day_zero + datetime.timedelta(self.day % YEAR)

    def fits(self, day_zero: datetime.date) -> bool:
        """Whether it falls in the summer of the north."""
        return self._date(day_zero).month in (7, 8)

    def misplaced(self, day_zero: datetime.date) -> str | None:
        """A warning, if day 0 has moved it."""
        if is_new_year(day_zero) or self.fits(day_zero):
            return None
        date = self._date(day_zero)
        return f"day 0 is {day_zero}, and {self.subject} on {date.day} {date:%B}; {self.remedy} if that is not meant"


class OwnCount(NamedTuple):
    """A file that counts days."""

    name: str
    of_year: bool  # its title says that it counts from 1 January

    def fits(self, day_zero: datetime.date) -> bool:
        """Whether that date is known to be the one that it counts from."""
        return self.of_year and is_new_year(day_zero)

    def misplaced(self, day_zero: datetime.date) -> str | None:
        """A warning, unless day 0 is where a year starts."""
        if is_new_year(day_zero):
            return None
        counts = "days of the year, which are" if self.of_year else "no dates, so its days are"
        return (
            f"day 0 is {day_zero}, and {self.name} has {counts} counted from then and not from 1 January; give it "
            f"dates, or set start_date to {day_zero.year}-01-01 if that is not meant"
        )


Season = Summer | OwnCount


def season_in(record: Series, label: str) -> Season | None:
    """What a file without dates tells of its place in the year. None if that does not matter."""
    if not np.ptp(record.values):
        return None
    if record.of_year:
        return OwnCount(record.name, True)
    if label.endswith("temperature") and (summer := _summer_in(record)):
        return summer
    weather = label.endswith(("temperature", "moisture")) and record.duration >= _SEASON
    return OwnCount(record.name, False) if weather else None


def summer_of(extreme: str, day: float, period: float) -> Summer | None:
    """Of a cosine that is warmest or driest on a day. None unless it takes a year."""
    subject = f"{extreme}_day counts from it, so the seasons are {extreme}"
    return Summer(day, subject, f"set {extreme}_day or start_date") if abs(period - YEAR) < 7 else None


def _summer_in(record: Series) -> Summer | None:
    """Of temperatures without dates, from the yearly wave in their first year. None if there is none."""
    if record.duration + record.spacing < YEAR - 31:
        return None
    days = record.days[0] + np.arange(365.0)
    values = np.interp(days, *record.as_curve())
    wave = 2 * np.mean((values - values.mean()) * np.exp(2j * np.pi * days / YEAR))
    subject = f"{record.name} has no dates, so it is warmest"
    summer = Summer(float(np.angle(wave)) / (2 * np.pi) * YEAR, subject, "give it dates, or set start_date")
    return summer if abs(wave) >= _LEAST_AMPLITUDE else None
