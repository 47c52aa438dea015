"""`folsomia` and `lumbricus` in plain Mesa, at the reference temperature and with the assimilation mode."""

import math

import numpy as np

from benchmarks.mesa_base import Baseline, Creature


class Springtail(Creature):
    """One springtail or egg, with enough food not to starve."""

    def __init__(self, model: Baseline) -> None:
        super().__init__(model)
        p = model.p
        self.age = -p.hatching_days_20  # since hatching
        self.biomass = p.egg_mass * p.growth_yield * p.kappa

    @property
    def length(self) -> float:
        """Body length, mm."""
        return float((self.biomass / self.model.p.dry_density) ** (1 / 3) / self.model.p.shape)

    @property
    def stage(self) -> str:
        """Egg, juvenile or adult."""
        return "egg" if self.age < 0 else "adult" if self.length >= self.model.p.puberty_length else "juvenile"

    def rates(self, mass: float, internal: float, age: float) -> tuple[float, float, float]:
        """Growth, uptake and eggs per day."""
        model = self.model
        p, chemical = model.p, model.chemical
        size, puberty = (mass / p.dry_density) ** (1 / 3), p.puberty_length * p.shape
        food = model.food * (p.early_feeding if age < p.early_feeding_days else 1)
        unharmed = max(0.0, 1 - max(0.0, internal - chemical.effect_threshold) / chemical.tolerance)
        assimilation, somatic = food * unharmed * p.maximum_assimilation * size**2, p.maintenance_rate * size**3
        to_growth = max(0.0, p.kappa * assimilation - somatic)
        maturity = (1 - p.kappa) / p.kappa * p.maintenance_rate * puberty**3
        eggs = (
            p.egg_yield * max(0.0, assimilation - somatic - to_growth - maturity) / p.egg_mass
            if size >= puberty
            else 0.0
        )
        exchange = chemical.elimination_rate * p.kappa * p.maximum_assimilation / p.maintenance_rate / size
        growth = p.growth_yield * to_growth
        return growth, exchange * (model.concentration - internal) - internal * growth / mass, eggs

    def live(self, days: float) -> None:
        """A midpoint step, for as much of it as the animal has been out of its egg."""
        self.age += days
        if self.age <= 0:
            return
        p, days = self.model.p, min(days, self.age)
        age = self.age - days / 2
        growth, uptake, _ = self.rates(self.biomass, self.internal, age)
        growth, uptake, eggs = self.rates(self.biomass + growth * days / 2, self.internal + uptake * days / 2, age)
        self.biomass += growth * days
        self.internal += uptake * days
        self.settle(days, eggs * days, p.ageing_scale_20 * p.ageing_shape_20 * age ** (p.ageing_shape_20 - 1) * days)


class Earthworm(Creature):
    """One worm or cocoon."""

    def __init__(self, model: Baseline) -> None:
        super().__init__(model)
        self.age = -model.p.cocoon_days  # since hatching
        self.length = model.p.hatchling_size

    @property
    def biomass(self) -> float:
        """Wet weight, mg."""
        return float(self.length**3)

    @property
    def stage(self) -> str:
        """Cocoon, juvenile, subadult or adult."""
        p = self.model.p
        if self.age < 0:
            return "cocoon"
        return "adult" if self.length >= p.adult_size else "subadult" if self.length >= p.subadult_size else "juvenile"

    def live(self, days: float) -> None:
        """A midpoint step."""
        model = self.model
        p = model.p
        self.age += days
        active = min(days, max(0.0, self.age))
        hazard, cocoons = -math.log(p.hatching_success) / p.cocoon_days * (days - active), 0.0
        if active > 0:
            ultimate, age = model.food * model.ultimate_size, self.age - active / 2
            middle = self.length + p.growth_rate * max(0.0, ultimate - self.length) * active / 2
            self.length += p.growth_rate * max(0.0, ultimate - middle) * active
            if middle >= p.adult_size:
                cocoons = p.reproduction_rate * ultimate / p.maximum_size * middle**2 * active
            hazard += (
                p.survival_k
                * active
                * (p.survival_a / max(1e-9, 1 - p.survival_a * age) + p.survival_b / (1 + p.survival_b * age))
            )
        self.settle(days, cocoons, hazard)


class Soil(Baseline):
    """Works out once what the copper does, as it is the same for every worm."""

    @property
    def ultimate_size(self) -> float:
        """At this concentration, mg^⅓."""
        if not hasattr(self, "_ultimate"):
            p = self.p
            sizes = (p.maximum_size, p.assimilation_size_low, p.assimilation_size_middle, p.assimilation_size_high)
            self._ultimate = float(
                np.interp(self.concentration, (p.control_level, p.low_level, p.middle_level, p.high_level), sizes)
            )
        return self._ultimate
