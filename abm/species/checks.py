"""Units in a species file are not converted, so one that is not the model's must not slip through."""

from collections.abc import Mapping

from abm.errors import InputError
from abm.files.units import unit_words
from abm.physiology.toxicology import Chemical
from abm.species.definition import Parameter, SpeciesDefinition


def check_units(definition: SpeciesDefinition, standard: Mapping[str, Parameter]) -> None:
    """`standard` has the bundled parameters of the same physiology, if there are any."""
    for name, given in definition.parameters.items():
        if name in standard and not unit_words(given.unit) <= unit_words(standard[name].unit):
            raise InputError(
                f"parameters.{name}: must be in {standard[name].unit}, not {given.unit}; convert the value"
            )
    for chemical, own in definition.chemicals.items():
        for name, given in own.parameters.items():
            if name in Chemical._fields and not unit_words(given.unit) <= unit_words(own.unit) | {"d", "k"}:
                raise InputError(
                    f"chemicals.{chemical}.parameters.{name}: must be in terms of {own.unit} and days, not "
                    f"{given.unit}; convert the value"
                )
