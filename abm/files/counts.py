"""Counts of a real population."""

import datetime
from collections.abc import Sequence

import pandas as pd

from abm.errors import InputError
from abm.files.cells import is_number
from abm.files.record import days_after
from abm.files.series import times_of
from abm.files.source import Source
from abm.files.table import read_table, simplified

_NOT_COUNTS = ("replicate", "rep", "vessel", "id", "")
_SIZES = ("small", "medium", "large")
_TOTALS = ("total", "abundance", "all", "count", "n", "sum")


def read_counts(
    source: Source, size_classes: int, stages: Sequence[str], start: datetime.date | None = None
) -> pd.DataFrame:
    """`day`, then `total`, any stages, and the size classes in the file's order, which must be small to large."""
    table = read_table(source)
    time, total = table.find(("day", "days", "time", "t", "date")), table.find(_TOTALS)
    if time is None:
        raise InputError(f"{source.name}: needs a column called day")
    others = {simplified(name): place for place, name in enumerate(table.header) if place not in (time, total)}
    others = {
        name: place
        for name, place in others.items()
        if name not in _NOT_COUNTS and any(map(is_number, table.texts(place)))
    }
    classes = [name for name in others if name not in stages]
    if classes and len(classes) != size_classes:
        raise InputError(
            f"{source.name}: has {len(classes)} columns of sizes ({', '.join(classes)}), but record.size_classes "
            f"makes {size_classes} classes"
        )
    if set(classes) <= set(_SIZES):
        others = {name: others[name] for name in _SIZES if name in others} | others
    counts = pd.DataFrame({name: table.numbers(place) for name, place in others.items()})
    if total is not None:
        counts.insert(0, "total", table.numbers(total))
    elif classes:
        counts.insert(0, "total", counts[classes].sum(axis=1, skipna=False))
    if counts.empty:
        raise InputError(f"{source.name}: needs a column called total, or columns of stages or sizes")
    days, first = times_of(table, time)
    counts.insert(0, "day", days + days_after(start, first))
    if (counts < 0).any(axis=None):
        raise table.error(int((counts < 0).any(axis=1).argmax()), "a count is negative, or comes before day 0")
    return counts
