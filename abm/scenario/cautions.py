"""What a user should know before trusting a scenario's numbers."""

from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np

from abm.arrays import Floats
from abm.environment.timeline import Timeline
from abm.physiology.toxicology import Chemical, Traits
from abm.scenario.settings import Settings
from abm.species.definition import Parameter
from abm.species.loading import Species
from abm.species.traits import Toxicant

_MONTH = 28  # d


class Described(Protocol):
    """What is looked at in a scenario."""

    settings: Settings
    species: Species
    toxicants: tuple[Toxicant, ...]
    options: dict[str, str | bool]
    parameters: dict[str, Parameter]
    traits: Traits
    timeline: Timeline
    step: float
    settle_days: int

    def whole_timeline(self, replicate: int) -> Timeline:
        """Settling and the run as one."""

    @property
    def ignores_temperature(self) -> bool:
        """Whether the species has no temperature response."""

    @property
    def feels_crowding(self) -> bool:
        """Whether the animals would mind neighbours."""


def cautions(scenario: Described) -> Iterator[str]:
    """Use outside the calibrated range, and settings that have no effect."""
    species, timeline, given = scenario.species, scenario.whole_timeline(0), scenario.settings
    physiology, calibrated = species.physiology, species.definition.calibrated_for(scenario.options)
    if given.environment.temperature is not None and scenario.ignores_temperature:
        remedy = " unless parameters.arrhenius_temperature is set" * physiology.has_energy_budget
        yield f"temperature has no effect on {species.name}{remedy}"
    else:
        yield from outside("temperature", timeline.temperature, calibrated.temperature, species.name, " °C")
    if not physiology.has_energy_budget:
        unused = {"food": given.environment.food != 1.0, "variation": given.variation, "step": given.step}
        yield from (
            f"{key} has no effect on {species.name}, which has no energy budget" for key in unused if unused[key]
        )
        if "period" not in scenario.parameters:
            yield "one step of the matrix is taken as one day; set parameters.period if it is longer"
    elif not timeline.shared_food:
        yield from outside("the scaled food level", timeline.food, calibrated.food, species.name)
    elif not physiology.starves:
        yield (
            f"nobody starves in {species.name}, so shared food slows the population but never regulates it; "
            "the daphnia species does starve"
        )
    lasts = given.days + scenario.settle_days
    if calibrated.days is not None and lasts > calibrated.days:
        yield (
            f"the run lasts {lasts} d{' with its settling' * bool(scenario.settle_days)}, and {species.name} has been "
            f"compared with real populations for only {calibrated.days:g} d"
        )
    if timeline.shared_food:
        supply = daily_supplies(timeline)
        yield from outside(
            "the food supply", supply, calibrated.ration, species.name, f" {physiology.food_unit} per mL and day"
        )
    for side in ("lower", "upper"):
        if (
            (limit := scenario.parameters.get(f"{side}_temperature"))
            and limit.status == "user"
            and not getattr(scenario.traits.body, f"{side}_arrhenius", 1)
        ):
            yield f"{side}_temperature has no effect while {side}_arrhenius is 0"
    if species.definition.caution:
        yield f"{species.name}: {species.definition.caution}"
    yield from (variant.caution for variant in species.definition.variants_for(scenario.options) if variant.caution)
    if given.environment.area_m2 is not None and not (scenario.feels_crowding or timeline.shared_food):
        yield f"area_m2 has no effect on {species.name} unless parameters.crowding_coefficient is set"
    if (
        scenario.feels_crowding
        and timeline.space == np.inf
        and physiology.habitat == "water"
        and set(given.options) - {"version"}
    ):
        yield "there is no crowding, because environment.volume_ml is not given"
    if given.step is not None and scenario.step < given.step:
        yield f"the step is {scenario.step:.3g} d, since the fastest process cannot be followed at {given.step:g} d"
    yield from of_chemicals(scenario)


def of_chemicals(scenario: Described) -> Iterator[str]:
    """Those of them that are about a chemical."""
    physiology, timeline = scenario.species.physiology, scenario.timeline
    for position, toxicant in enumerate(scenario.toxicants):
        known, peak = toxicant.definition, timeline.concentrations[:, position].max()
        if peak == 0:
            continue
        if physiology.has_energy_budget and not (position and scenario.traits.added_damage):
            yield from _idle(toxicant, scenario.traits.chemicals[position], physiology.parameters._fields)
        if known.highest is not None and peak > known.highest * (1 + 1e-9):
            yield f"{toxicant.name} reaches {peak:.4g} {known.unit}, above {known.highest:g}: {known.above_highest}"
        yield from outside("temperature", scenario.timeline.temperature, known.temperature, toxicant.name, " °C")
        sample = scenario.species.definition.uncertainty
        modes = dict.fromkeys(sample.modes if sample and sample.chemical == toxicant.name else ())
        if len(modes) > 1 and "mode of action" not in (known.caution or ""):
            yield (
                f"the test of {toxicant.name} does not choose between the modes of action {', '.join(modes)}; the best "
                "values are for just one, and only --draws covers the others"
            )
        strengths = (scenario.parameters.get(f"{toxicant.name}.{name}") for name in ("effect_strength", "tolerance"))
        refitted = toxicant.modes and set(toxicant.modes) != set(known.mode.split("+"))
        if refitted and any(each and each.source == "fit" for each in strengths):
            yield (
                f"{toxicant.name} was fitted with the mode of action {known.mode}; with {toxicant.mode} its values no "
                "longer match its test, and the effect can be far too large or too small; fit it again with that mode"
            )
        if known.caution and not any(
            each.as_example and each.chemical == toxicant.name for each in scenario.settings.exposures
        ):
            yield f"{toxicant.name}: {known.caution}"


def daily_supplies(timeline: Timeline) -> Floats:
    """Shared food per mL and day, about month by month: rations, inflow, and algae at their fastest regrowth."""
    pool, days = timeline.pool, timeline.edges[-1]
    rations, ends = np.histogram(timeline.edges[:-1], max(1, int(days // _MONTH)), (0, days), weights=timeline.ration)
    regrowth = pool.growth_rate * pool.capacity / 4 if pool.growth_rate else 0.0
    return np.asarray(rations / np.diff(ends) / pool.volume + pool.dilution * pool.inflow + regrowth)


def _idle(toxicant: Toxicant, chemical: Chemical, body_fields: Sequence[str]) -> Iterator[str]:
    """A chemical that lacks half of what an effect needs would pass for a harmless one."""
    name, given = toxicant.name, toxicant.definition.parameters
    strong = chemical.tolerance < np.inf or chemical.effect_strength > 0 or not given.keys().isdisjoint(body_fields)
    kills = chemical.killing_rate > 0 or chemical.median_threshold < np.inf
    if strong and not toxicant.modes:
        yield f"{name} has no effect on growth or reproduction, because its mode of action is none; set mode"
    elif toxicant.modes and not strong:
        yield f"{name} has no effect on {toxicant.mode}, because it has no tolerance or effect_strength"
    elif not (strong or kills):
        yield f"{name} has no effect, because it has no killing_rate, median_threshold or tolerance"
    elif chemical.survival_threshold > 0 and "killing_rate" not in given and not kills:
        yield f"{name} kills nobody, because it has a survival_threshold but no killing_rate"
    if chemical.elimination_rate == 0:
        yield f"{name} has no effect, because nothing is taken up at an elimination_rate of 0"


def outside(quantity: str, values: Floats, limits: list[float] | None, owner: str, unit: str = "") -> Iterator[str]:
    """A warning, if the values leave the calibrated range."""
    low, high = values.min(), values.max()
    if limits is not None and (low < limits[0] - 1e-9 or high > limits[1] + 1e-9):
        yield (
            f"{quantity} ({_span(low, high)}{unit}) is outside the range that {owner} was calibrated for "
            f"({_span(*limits)}{unit}), so the result is an extrapolation"
        )


def _span(low: float, high: float) -> str:
    return f"{low:.3g}" if f"{low:.3g}" == f"{high:.3g}" else f"{low:.3g} to {high:.3g}"
