"""Sets of parameters from a species' uncertainty."""

from typing import Any

import numpy as np

from abm.errors import InputError
from abm.scenario.cautions import Described
from abm.species.traits import parameter_table


def drawn_changes(scenario: Described, count: int) -> list[dict[str, Any]]:
    """Changes that put in sets from the species' uncertainty. Values that the scenario overrides stay."""
    sample = scenario.species.definition.uncertainty
    if count == 0:
        return []
    if sample is None:
        raise InputError(f"draws: {scenario.species.name} has no sample of its uncertainty; abm fit writes one")
    if not 2 <= count <= len(sample.sets):
        raise InputError(f"draws: must be from 2 to {len(sample.sets)}, the size of the species' sample")
    own = parameter_table(scenario.species, scenario.toxicants, scenario.options, {})
    if any(
        set(each.parameters) & set(sample.parameters)
        for each in scenario.species.definition.variants_for(scenario.options)
    ):
        raise InputError(
            f"draws: the sample of uncertainty in {scenario.species.name} is not of the values that these options "
            "choose"
        )
    free = [name in own and own[name] == scenario.parameters[name] for name in sample.parameters]
    idle = {name.partition(".")[0] for name in sample.parameters if name not in own}
    if not any(free) or (idle and scenario.toxicants):
        cause = (
            f"is of {' and '.join(sorted(idle))}, which [exposure] does not name"
            if idle
            else "has only parameters that the scenario sets itself"
        )
        raise InputError(f"draws: the sample of uncertainty in {scenario.species.name} {cause}")
    rows = np.random.default_rng(scenario.settings.seed).permutation(len(sample.sets))[:count]
    return [
        {
            f"parameters.{name}": value
            for name, value, used in zip(sample.parameters, sample.sets[row], free, strict=True)
            if used
        }
        for row in rows
    ]
