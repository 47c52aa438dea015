"""The real *Daphnia magna* series as scenarios and bioassay files, made from a folder of other people's data."""

from pathlib import Path
from typing import Any

import pandas as pd

import abm

Table = dict[str, Any]
FLOW_THROUGH = (0.002, 0.0005, 0.0001, 0.00002)  # mg C/mL
HALF_SATURATION = 0.00022  # mg C/mL
# Neither of these is stated by its source, so both were fitted with the species.
CARBON = 0.00497  # mg C in a million cells of Chlorella
LONG_RATION = 0.34  # mg C a day in the 200-day culture
_NEWBORNS = {"format": 1, "species": "daphnia", "replicates": 3}


def counted(table: Table, counts: pd.DataFrame, file: Path) -> Table:
    """A scenario that lasts as long as its counts, which are written to `file`."""
    counts.to_csv(file, index=False)
    return table | {
        "days": int(-(-counts.day.max() // 1)),
        "record": {**table.get("record", {}), "observations": str(file)},
    }


def vessel(data: Path, scratch: Path) -> Table:
    """Two 800 mL vessels of Gergs and colleagues."""
    counts = pd.read_csv(data / "population" / "daphnia_800ml_counts.csv")
    return counted(abm.load_scenario("daphnia-vessel").table | {"replicates": 8}, counts, scratch / "vessel.csv")


def rations(data: Path, scratch: Path, carbon: float) -> dict[str, Table]:
    """Kooijman's three rations, all changed to 30 million cells after day 24. `carbon` is mg C per million cells."""
    counts, tables = pd.read_csv(data / "population" / "daphnia_three_rations.csv"), {}
    for cells, rows in counts.groupby(counts.columns[0]):
        food = {"ration": [float(str(cells))] * 24 + [30.0] * 14, "factor": carbon}
        table = _NEWBORNS | {"start": {"juvenile": 6}, "environment": {"volume_ml": 800, "food": food}}
        tables[f"{cells} million cells"] = counted(table, rows[["day", "total"]], scratch / f"ration-{cells}.csv")
    return tables


def long_culture(data: Path, scratch: Path, ration: float) -> Table:
    """Fitsch's 200 days. Its set-up is not known: a litre with five newborns is assumed, and `ration` is in mg C."""
    counts = pd.read_csv(data / "population" / "daphnia_200_days.csv").set_axis(["day", "total"], axis=1)
    # The points were traced from several curves with different founders, so the first weeks are left out and those of
    # five days are averaged.
    counts = counts[counts.day >= 20]
    counts = counts.groupby(counts.day // 5).mean().round(1)
    food = {"ration": 1.0, "factor": ration}
    table = _NEWBORNS | {"replicates": 2, "start": {"juvenile": 5}, "environment": {"volume_ml": 1000, "food": food}}
    return counted(table, counts, scratch / "long.csv")


def series(data: Path) -> pd.DataFrame:
    """Add-my-Pet's series of single animals, by name."""
    return pd.read_csv(data / "individuals" / "Daphnia_magna_series.csv").set_index("series")


def starvation(data: Path, scratch: Path) -> Table:
    """Ten one-day-olds without food."""
    rows = series(data).loc["tS"]
    table = _NEWBORNS | {"replicates": 30, "start": {"juvenile": {"count": 10, "age": 1}}, "environment": {"food": 0}}
    return counted(table, pd.DataFrame({"day": rows.x, "total": (10 * rows.y).round()}), scratch / "starvation.csv")


def flow_through(data: Path, scratch: Path) -> Path:
    """Length and summed young at four food levels, as a long table."""
    known, parts = series(data), []
    for number, carbon in enumerate(FLOW_THROUGH, 1):
        for prefix, title in (("tL", "length"), ("tN", "cumulative offspring")):
            rows = known.loc[f"{prefix}_SK{number}"]
            parts.append(
                pd.DataFrame({"day": rows.x, "food": round(carbon / (carbon + HALF_SATURATION), 4), title: rows.y})
            )
    pd.concat(parts).to_csv(scratch / "flow-through.csv", index=False)
    return scratch / "flow-through.csv"


def aquaria(data: Path, scratch: Path, ration: float) -> dict[str, Table]:
    """Bruijning and colleagues' four temperatures. Twelve newborns in 5 L are assumed; `ration` is in mg C."""
    counts, tables = pd.read_csv(data / "population" / "daphnia_four_temperatures.csv"), {}
    for warmth, rows in counts.groupby("temp_C"):
        environment = {"volume_ml": 5000, "temperature": float(str(warmth)), "food": {"ration": ration}}
        table = _NEWBORNS | {"start": {"juvenile": 12}, "environment": environment}
        means = rows.groupby("day").n.mean().rename("total").reset_index()
        tables[f"{warmth} °C"] = counted(table, means, scratch / f"aquaria-{warmth}.csv")
    return tables
