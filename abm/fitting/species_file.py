"""A fit as a species file, with the sample of its uncertainty."""

from collections.abc import Sequence
from typing import Any

import tomli_w

from abm.files.bioassay import Course
from abm.files.units import UNSTATED, Units, conversion
from abm.fitting.budgets import FOOD
from abm.fitting.calibration import Calibration
from abm.fitting.candidate import scope, temperatures_of
from abm.species.definition import SPECIES_FORMAT
from abm.species.loading import built_on


def species_file(fit: Calibration, courses: Sequence[Course], units: Units, source: str) -> bytes | None:
    """All that the fit knew: values, options, units, temperature and food. None if no species can use the model."""
    if fit.candidate.handover is None:
        return None
    given = fit.candidate.handover(fit.values)
    renamed, chemical = given.renamed, given.chemical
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
            table[name] |= {"unit": "°C"} if name == "test_temperature" else {}
            table[name] |= {"unit": known.unit, "symbol": known.symbol or known.name} if known else {}
        return table

    foods = [course.treatment.food for course in courses]
    foods = [fit.values.get(FOOD + food, 1.0) if isinstance(food, str) else food for food in foods]
    warmth = temperatures_of(courses)
    tested_at = {"temperature": [warmth[0], warmth[-1]]} if warmth else {}
    table: dict[str, Any] = {
        "format": SPECIES_FORMAT,
        "title": f"{given.based_on.name}, fitted to {source}",
        "sources": {"fit": f"abm fit to {source}"},
    }
    table |= {"options": dict(given.options)} if given.options else {}
    keys = {name: name for name in given.body} | {name: f"{chemical}.{name}" for name in given.toxic}
    if given.body:
        table |= {"calibrated": {"food": [min(foods), max(foods)], **tested_at}, "parameters": described(given.body)}
    if given.toxic:
        own = given.definition | tested_at | {"highest": scope(courses).highest}
        if not (own["inherit"] and units.target == UNSTATED):
            own["unit"] = units.target
        own |= (
            {"bioassay_unit": units.assumed} if conversion(units.assumed, units.target, units.molar_mass) != 1 else {}
        )
        own |= {"molar_mass": units.molar_mass} if units.molar_mass else {}
        table["chemicals"] = {chemical: own | {"parameters": described(given.toxic)}}
    free = [name for name in fit.problem.names if renamed.get(name, name) in keys]
    sets = [[values[name] for name in free] for values in fit.inference.sample]
    return with_sample(built_on(given.based_on, table), [keys[renamed.get(name, name)] for name in free], sets)


def with_sample(table: dict[str, Any], names: list[str], sets: list[list[float]]) -> bytes:
    """A species file that ends with its uncertainty, one set to a line."""
    if not (names and sets):
        return tomli_w.dumps(table).encode()
    rows = "".join(f"    [{', '.join(f'{value:.6g}' for value in each)}],\n" for each in sets)
    return f"{tomli_w.dumps({**table, 'uncertainty': {'parameters': names}})}sets = [\n{rows}]\n".encode()
