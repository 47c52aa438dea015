"""A fit as a species file, with the sample of its uncertainty."""

from collections.abc import Sequence
from typing import Any

import tomli_w

from abm.files.bioassay import Course
from abm.fitting.budgets import FOOD
from abm.fitting.calibration import Calibration
from abm.fitting.candidate import scope
from abm.species.definition import SPECIES_FORMAT


def species_file(fit: Calibration, courses: Sequence[Course], chemical: str, unit: str, source: str) -> bytes | None:
    """None for a model that no species can use."""
    if fit.candidate.species_table is None:
        return None
    given = fit.candidate.species_table(fit.values)
    renamed, chemical = given.get("names", {}), given.get("name") or chemical
    unknowns = {renamed.get(each.name, each.name): each for each in fit.candidate.background + fit.candidate.toxic}

    def described(values: dict[str, float]) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for name, value in values.items():
            known = unknowns.get(name)
            table[name] = {
                "value": value,
                "source": "fit",
                "status": "fitted" if known and known.name in fit.problem.names else "user",
            }
            table[name] |= {"unit": known.unit, "symbol": known.symbol or known.name} if known else {}
        return table

    foods = [course.treatment.food for course in courses]
    foods = [fit.values.get(FOOD + food, 1.0) if isinstance(food, str) else food for food in foods]
    warmth = [course.treatment.temperature for course in courses if course.treatment.temperature is not None]
    table: dict[str, Any] = {
        "format": SPECIES_FORMAT,
        "title": f"{given['based_on']}, fitted to {source}",
        "based_on": given["based_on"],
    }
    table["sources"] = {"fit": f"abm fit to {source}"}
    keys = {name: name for name in given.get("parameters", ())}
    if keys:
        table["calibrated"] = {"food": [min(foods), max(foods)]} | (
            {"temperature": [min(warmth), max(warmth)]} if warmth else {}
        )
        table |= {"options": given["options"], "parameters": described(given["parameters"])}
    if own := given["chemical"]:
        keys |= {name: f"{chemical}.{name}" for name in own["parameters"]}
        # Only a model's own dose-response builds on the bundled one. Any other fit is a new chemical.
        table["chemicals"] = {
            chemical: {
                **own,
                "inherit": bool(given.get("name")),
                "unit": unit,
                "highest": scope(courses).highest,
                "parameters": described(own["parameters"]),
            }
        }
    free = [name for name in fit.problem.names if renamed.get(name, name) in keys]
    if not free:
        return tomli_w.dumps(table).encode()
    table["uncertainty"] = {"parameters": [keys[renamed.get(name, name)] for name in free]}
    rows = "".join(f"    [{', '.join(f'{values[name]:.6g}' for name in free)}],\n" for values in fit.inference.sample)
    return f"{tomli_w.dumps(table)}sets = [\n{rows}]\n".encode()  # one set to a line
