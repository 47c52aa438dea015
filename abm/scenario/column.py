"""From the keys of [environment.soil] to a column of layers."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from abm.environment.curve import Curve
from abm.environment.habit import Response
from abm.environment.soil import Layer, Soil
from abm.environment.soil_physics import PowerRetention, Retention, VanGenuchten, conducted
from abm.environment.temperature import Seasons, Temperature, mean_over
from abm.errors import InputError, about
from abm.files.layers import TOPSOIL, Quantity, check_spans
from abm.scenario.keys import FromFile
from abm.scenario.records import Records
from abm.scenario.settings import Settings
from abm.scenario.soil_settings import MoistureSettings, SoilSettings

_DEPTH = 30.0  # cm
# Thin near the surface, where concentrations differ most.
_BOUNDS = (0, 1, 2, 3, 5, 7.5, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100, 150, 200, 300)
_FIELD_CAPACITY = 0.28  # m³/m³, of a sandy loam
_WILTING = 0.32  # over the field capacity
_QUANTITIES: tuple[Quantity, ...] = ("bulk_density", "organic_matter", "moisture", "temperature")


class ColumnBuilder:
    """Makes the layers, still without any chemical."""

    def __init__(self, settings: Settings, given: SoilSettings, records: Records, warnings: list[str]) -> None:
        self._settings, self._given, self._records, self._warnings = settings, given, records, warnings
        self.assumptions: list[str] = []
        self._depth = given.depth_cm or (given.layers_cm[-1][1] if given.layers_cm else _DEPTH)
        self._listed = self._listed_bounds()
        sprayed = [each for each in settings.exposures if each.applications]
        worked = [depth for each in sprayed for depth in (each.mixing_depth_cm, each.tillage_depth_cm) if depth]
        if max(worked, default=0) > self._depth:
            raise InputError(f"depth_cm: must reach the {max(worked):g} cm through which the chemical is mixed")
        bounds = np.unique(np.round([*_BOUNDS, *self._listed, *worked, self._depth], 6))
        self._spans = list(pairwise(bounds[bounds <= self._depth + 1e-6].tolist()))

    def _listed_bounds(self) -> list[float]:
        given = self._given
        lists = {name: len(value) for name in _QUANTITIES if isinstance(value := getattr(given, name), list)}
        count = len(given.layers_cm) if given.layers_cm else max(lists.values(), default=1)
        for name in (name for name, length in lists.items() if length != count):
            raise InputError(f"{name}: has {lists[name]} values, but there are {count} layers")
        if not given.layers_cm:
            if count > 1:
                self.assumptions.append(f"the soil's lists are for layers of {self._depth / count:.3g} cm each")
            return [self._depth * (layer + 1) / count for layer in range(count)]
        with about("layers_cm"):
            check_spans([(top, bottom) for top, bottom in given.layers_cm])
            if given.layers_cm[-1][1] < self._depth:
                raise InputError(f"end at {given.layers_cm[-1][1]:g} cm, but depth_cm is {self._depth:g}")
        return [bottom for _, bottom in given.layers_cm]

    def layers(self, surface: float | Seasons | Curve) -> tuple[Layer, ...]:
        """`surface` is the temperature that is conducted down, unless the soil has its own."""
        given, days = self._given, np.array([0.0, self._settings.days])
        densities, matter, water, warmth = map(self._by_layer, _QUANTITIES)
        if not warmth:
            warmth = [conducted(surface, (top + bottom) / 2, given.diffusivity) for top, bottom in self._spans]
        elif self._settings.environment.temperature is not None:
            self._warnings.append("environment.temperature has no effect, because the soil has its own")
        if 0 < max(mean_over(each, days)[0] for each in matter) < 0.2:
            self._warnings.append("organic_matter is in %, and this soil has under 0.2%; for 3%, write 3")
        curves = [self._retention(each) for each in water or [0.0] * len(self._spans)]
        water = water or [curve.field_capacity for curve in curves]
        for key, usual in (("bulk_density", "1.5 kg/L"), ("organic_matter", "2.5%"), ("moisture", "at field capacity")):
            if key not in given.model_fields_set:
                self.assumptions.append(f"the soil's {key.replace('_', ' ')} is taken to be {usual}")
        rows = zip(self._spans, densities, warmth, water, matter, curves, strict=True)
        return tuple(
            Layer(top, bottom, float(mean_over(density, days)[0]), *rest) for (top, bottom), density, *rest in rows
        )

    def _by_layer(self, quantity: Quantity) -> list[Any]:
        given = getattr(self._given, quantity)
        if given is None or isinstance(given, float):
            return [given] * len(self._spans) * (given is not None)
        centres = np.mean(self._spans, axis=1)
        if isinstance(given, list):
            return [given[place] for place in np.atleast_1d(np.searchsorted(self._listed, centres))]
        if isinstance(given, MoistureSettings) and given.mean is not None and given.amplitude is not None:
            self._records.note_season("driest", given.driest_day, given.period)
            amplitudes = given.amplitude * np.exp(-centres / given.damping_depth_cm)
            return [Seasons(given.mean, -amplitude, given.driest_day, given.period) for amplitude in amplitudes]
        with about(quantity):
            return self._from_file(given, quantity)

    def _from_file(self, given: FromFile, quantity: Quantity) -> list[Any]:
        records, label, settling = self._records, f"soil {quantity}", self._settings.settle_days or 0
        layers = records.layers(given, quantity)
        if layers is None or layers.bottoms[-1] == 0:
            self._warnings.append(f"{given.file} has one {quantity.replace('_', ' ')} for all depths")
        if layers is None:
            return [records.throughout(None, given, label, settling)] * len(self._spans)
        if layers.steady:
            self._warnings += layers.record.notes
            records.series[label] = layers.between(*TOPSOIL)
            return [float(layers.between(*span).values[0]) for span in self._spans]
        # The top 5 cm come last, since the last reading is the one that is shown.
        spans = (*self._spans, TOPSOIL)
        return [records.throughout(layers.between(*span), given, label, settling) for span in spans][:-1]

    def _retention(self, water: Temperature) -> Retention:
        given = self._given
        if given.van_genuchten:
            return VanGenuchten(**given.van_genuchten.model_dump())
        if given.field_capacity is None and isinstance(water, Curve) and np.ptp(water.values) > 0.05:
            daily = water.mean(np.arange(math.floor(water.days[0]), water.days[-1]))
            self._warnings.append(
                "the soil's field capacity is taken to be the water content that each layer passes on a third of its "
                "days; set field_capacity and wilting_point, or van_genuchten, if you know them"
            )
            wet = max(0.01, float(np.quantile(daily, 2 / 3)))
            return PowerRetention(wet, _WILTING * wet)
        wet = given.field_capacity or _FIELD_CAPACITY
        if given.moisture is not None and given.wilting_point is None:
            self.assumptions.append(
                f"the soil is taken to hold {wet:g} m³/m³ at field capacity and {_WILTING * wet:.2g} at wilting point"
            )
        return PowerRetention(wet, given.wilting_point or _WILTING * wet)


def column_cautions(soil: Soil, days: int, species: str, given: SoilSettings, known: Sequence[str]) -> Iterator[str]:
    """What the soil does to the species, where that may not be what the user expects."""
    habit, edges = soil.habit, np.arange(days + 1.0)
    if "habit_depth" not in known:
        yield (
            f"{species} has no habit of its own, so it is taken to keep mostly to the top {habit.habit_depth:g} cm; "
            "parameters.habit_depth sets that"
        )
    drought = (habit.feeding_stops_at, habit.laying_stops_at, habit.dormancy_complete_at, habit.avoided_suction)
    if given.moisture is not None and min(drought) == math.inf:
        yield f"moisture has no effect on {species} itself, which has no parameters for drought"
    if "organic_matter" in given.model_fields_set and not soil.feeds:
        cause = "environment.food is given" if habit.food_yield else "it has no food_yield"
        yield f"organic_matter does not feed {species}, because {cause}"
    if soil.mixed:
        return
    suction = soil.suction(edges)
    moisture_only = habit._replace(cold_dormancy=-math.inf)
    best = Response(*moisture_only.responses(suction * 0, suction, suction * 0).max(axis=1).T)
    if (lost := 1 - np.mean(best.activity * best.fertility)) > 0.6:
        yield (
            f"drought costs {species} {lost:.0%} of its time for breeding, even in the wettest layer (a median suction "
            f"of {np.median(suction.min(axis=1)):.3g} kPa); check moisture and field_capacity"
        )
