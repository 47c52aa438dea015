"""Seasons that have no dates. They count from day 0, which misplaces them in a dated run that starts in mid-year."""

import datetime
from typing import NamedTuple

import numpy as np

from abm.environment.temperature import YEAR
from abm.files.record import Series

_LEAST_AMPLITUDE = 2.0  # °C, from which a record is taken to have seasons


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

    def is_in_summer(self, day_zero: datetime.date) -> bool:
        """North of the equator."""
        return self._date(day_zero).month in (7, 8)

    def misplaced(self, day_zero: datetime.date) -> str | None:
        """A warning, if day 0 has moved it."""
        if is_new_year(day_zero) or self.is_in_summer(day_zero):
            return None
        date = self._date(day_zero)
        return f"day 0 is {day_zero}, and {self.subject} on {date.day} {date:%B}; {self.remedy} if that is not meant"


def summer_of(extreme: str, day: float, period: float) -> Summer | None:
    """Of a cosine that is warmest or driest on a day. None unless it takes a year."""
    subject = f"{extreme}_day counts from it, so the seasons are {extreme}"
    return Summer(day, subject, f"set {extreme}_day or start_date") if abs(period - YEAR) < 7 else None


def summer_in(record: Series) -> Summer | None:
    """Of temperatures without dates, from the yearly wave in their first year. None if there is none."""
    if record.duration + record.spacing < YEAR - 31:
        return None
    days = record.days[0] + np.arange(365.0)
    values = np.interp(days, *record.as_curve())
    wave = 2 * np.mean((values - values.mean()) * np.exp(2j * np.pi * days / YEAR))
    subject = f"{record.name} has no dates, so it is warmest"
    summer = Summer(float(np.angle(wave)) / (2 * np.pi) * YEAR, subject, "give it dates, or set start_date")
    return summer if abs(wave) >= _LEAST_AMPLITUDE else None
