"""What a user should know before trusting a scenario's numbers."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from abm.environment.curve import Floats

if TYPE_CHECKING:
    from abm.scenario.scenario import Scenario


def cautions(scenario: "Scenario") -> Iterator[str]:
    """Use outside the calibrated range, and settings that have no effect."""
    species, timeline, given = scenario.species, scenario.timeline, scenario.settings
    physiology, calibrated = species.physiology, species.definition.calibrated
    if given.environment.temperature is not None and scenario.ignores_temperature:
        remedy = " unless parameters.arrhenius_temperature is set" * (species.vital_rates is None)
        yield f"temperature has no effect on {species.name}{remedy}"
    else:
        yield from _outside("temperature", timeline.temperature, calibrated.temperature, species.name, " °C")
    if species.vital_rates is not None:
        unused = {"food": given.environment.food != 1.0, "variation": given.variation, "step": given.step}
        yield from (
            f"{key} has no effect on {species.name}, which has no energy budget" for key in unused if unused[key]
        )
        if "period" not in scenario.parameters:
            yield "one step of the matrix is taken as one day; set parameters.period if it is longer"
    elif not timeline.shared_food:
        yield from _outside("the scaled food level", timeline.food, calibrated.food, species.name)
    elif not physiology.starves:
        yield (
            f"nobody starves in {species.name}, so shared food slows the population but never regulates it; "
            "the daphnia species does starve"
        )
    yield from (variant.caution for variant in species.definition.variants_for(scenario.options) if variant.caution)
    crowds = physiology.crowding(1e9, scenario.traits.body) > 0
    if given.environment.area_m2 is not None and not crowds:
        yield f"area_m2 has no effect on {species.name} unless parameters.crowding_coefficient is set"
    if crowds and timeline.space == np.inf and physiology.habitat == "water" and given.options:
        yield "there is no crowding, because environment.volume_ml is not given"
    if given.step is not None and scenario.step < given.step:
        yield f"the step is {scenario.step:.3g} d, since the fastest process cannot be followed at {given.step:g} d"

    for toxicant, levels in zip(scenario.toxicants, timeline.concentrations.T, strict=False):
        known, peak = toxicant.definition, levels.max()
        if peak == 0:
            continue
        if known.highest is not None and peak > known.highest * (1 + 1e-9):
            yield f"{toxicant.name} reaches {peak:.4g} {known.unit}, above {known.highest:g}: {known.above_highest}"
        yield from _outside("temperature", timeline.temperature, known.temperature, toxicant.name, " °C")
        if known.caution:
            yield f"{toxicant.name}: {known.caution}"


def _outside(quantity: str, values: Floats, limits: list[float] | None, owner: str, unit: str = "") -> Iterator[str]:
    low, high = values.min(), values.max()
    if limits is not None and (low < limits[0] - 1e-9 or high > limits[1] + 1e-9):
        yield (
            f"{quantity} ({_span(low, high)}{unit}) is outside the range that {owner} was calibrated for "
            f"({_span(*limits)}{unit}), so the result is an extrapolation"
        )


def _span(low: float, high: float) -> str:
    return f"{low:.3g}" if f"{low:.3g}" == f"{high:.3g}" else f"{low:.3g} to {high:.3g}"
