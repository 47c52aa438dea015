"""The laboratory series of earthworms and springtails as scenarios, made from a folder of other people's data."""

from pathlib import Path

import pandas as pd

import abm

from .daphnia_studies import Table, counted

POT_AREA = 0.01  # m², assumed for a pot of one litre
# Neither source states its food, so both levels were fitted with the species.
BOXES = {"182 days": {"food": 0.542}, "636 days": {"food": 0.638}}


def _grown_alone(species: str, worms: int, rows: pd.DataFrame, temperature: float, file: Path) -> Table:
    """Worms that are fed amply and whose cocoons are taken away. What is compared is the weight of them all."""
    life = abm.traits(species).life
    first = life.iloc[(life.biomass - rows.fresh_mass_mg.iloc[0]).abs().argmin()]
    table = {
        "species": species,
        "replicates": 2,
        "start": {"juvenile": {"count": worms, "length": round(float(first.length), 2)}},
        "environment": {"temperature": temperature, "area_m2": POT_AREA},
        "parameters": {"reproduction_efficiency": 1e-9, "ageing_acceleration": 0.0, "background_hazard": 0.0},
    }
    return counted(table, pd.DataFrame({"day": rows.day, "biomass": worms * rows.fresh_mass_mg}), file)


def pots(data: Path, scratch: Path) -> dict[str, Table]:
    """Klok's crowded pots. The curves for 5 to 9 worms are one curve, which is used once, for 7."""
    curves = pd.read_csv(data / "individuals" / "earthworm_growth_curves.csv")
    curves = curves[curves.REF_ID.str.startswith("Klok 2007 sbb")]
    return {
        f"{worms} worms": _grown_alone(
            "lumbricus-rubellus", worms, curves[curves.total_density == worms], 15.0, scratch / f"pot-{worms}.csv"
        )
        for worms in (2, 3, 4, 7)
    }


def other_soils(data: Path, scratch: Path) -> dict[str, Table]:
    """Six worms a pot in each of six floodplain soils, from another study by Klok. No fit has seen them."""
    curves = pd.read_csv(data / "individuals" / "earthworm_growth_curves.csv")
    return {
        str(soil): _grown_alone("lumbricus-rubellus", 6, rows, 15.0, scratch / f"{soil}.csv")
        for soil, rows in curves[curves.REF_ID.str.startswith("Klok 2007 bfs")].groupby("treatment_level")
    }


def boxes(data: Path, scratch: Path, conditions: dict[str, dict[str, float]]) -> dict[str, Table]:
    """A colony from ten founders, and an established one. Each is assumed to have 20 cm²."""
    young = pd.read_csv(data / "population" / "folsomia_182_days.csv").groupby("day").total.mean().round(1)
    old = pd.read_csv(data / "population" / "springtail_636_days.csv").drop(columns="total")

    def box(name: str, start: Table) -> Table:
        environment = {"temperature": 20.0, "area_m2": 0.002, **conditions[name]}
        common = {"species": "folsomia-candida", "replicates": 3, "max_agents": 3000}
        return common | {"start": start, "environment": environment}

    founded = box("182 days", {"juvenile": {"count": 10, "age": 17.0}})
    settled = box("636 days", {"settle_days": 200, "juvenile": 200, "adult": 50}) | {
        "record": {"size_classes": [0.6, 1.2]}
    }
    return {
        "182 days": counted(founded, young.rename("hatched").reset_index(), scratch / "founded.csv"),
        "636 days": counted(settled, old, scratch / "settled.csv"),
    }
