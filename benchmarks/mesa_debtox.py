"""`daphnia-debtox` in plain Mesa, with the assimilation mode of action."""

from benchmarks.mesa_base import Baseline, Creature


class DebtoxDaphnid(Creature):
    """One daphnid."""

    def __init__(self, model: Baseline) -> None:
        super().__init__(model)
        self.scaled = model.p.birth_length / model.p.maximum_length

    @property
    def length(self) -> float:
        """Body length, mm."""
        return float(self.scaled * self.model.p.maximum_length)

    @property
    def biomass(self) -> float:
        """Cubed length, mm³."""
        return self.length**3

    @property
    def stage(self) -> str:
        """Juvenile or adult."""
        return "adult" if self.length >= self.model.p.puberty_length else "juvenile"

    def rates(self, size: float, internal: float) -> tuple[float, float, float]:
        """Growth, uptake and the share of assimilation left."""
        model = self.model
        p, chemical, food = model.p, model.chemical, model.food
        unharmed = max(0.0, 1 - max(0.0, internal - chemical.effect_threshold) / chemical.tolerance)
        growth = (
            p.growth_rate * (1 + p.investment_ratio) / (food + p.investment_ratio) * max(0.0, food * unharmed - size)
        )
        uptake = (chemical.elimination_rate * (model.concentration - internal) - 3 * internal * growth) / size
        return growth, uptake, unharmed

    def live(self, days: float) -> None:
        """A midpoint step."""
        model = self.model
        p, chemical, food = model.p, model.chemical, model.food
        growth, uptake, _ = self.rates(self.scaled, self.internal)
        size, internal = self.scaled + growth * days / 2, self.internal + uptake * days / 2
        growth, uptake, unharmed = self.rates(size, internal)
        self.scaled += growth * days
        self.internal += uptake * days
        puberty, eggs = p.puberty_length / p.maximum_length, 0.0
        if size >= puberty:
            surplus = (p.investment_ratio + size) / (p.investment_ratio + food) * food * size**2 - puberty**3
            eggs = unharmed**3 * p.maximum_reproduction / (1 - puberty**3) * max(0.0, surplus)
        hazard = p.background_hazard + chemical.killing_rate * max(0.0, internal - chemical.survival_threshold)
        self.settle(days, eggs * days, hazard * days)
