"""The DEBtox daphnid as quickly as plain Mesa can run it: its equations alone, and one count a day."""

import mesa

import abm


class LeanDaphnid(mesa.Agent):
    """One daphnid."""

    def __init__(self, model: "Lean") -> None:
        super().__init__(model)
        self.size, self.internal = model.birth_size, 0.0
        self.allowance, self.eggs = model.random.expovariate(1.0), model.random.random()

    def step(self, days: float) -> None:
        """A midpoint step at ample food. Young live the part of it that follows their birth."""
        (
            rate,
            investment,
            puberty,
            fertility,
            background,
            outside,
            elimination,
            threshold,
            tolerance,
            lethal,
            killing,
        ) = self.model.values
        size, internal = self.size, self.internal
        left = 1.0 - (internal - threshold) / tolerance if internal > threshold else 1.0
        growth = rate * (left - size) if left > size else 0.0
        internal += days / 2 * (elimination * (outside - internal) - 3 * internal * growth) / size
        size += days / 2 * growth
        left = 1.0 - (internal - threshold) / tolerance if internal > threshold else 1.0
        growth = rate * (left - size) if left > size else 0.0
        self.size += days * growth
        self.internal += days * (elimination * (outside - internal) - 3 * internal * growth) / size
        self.allowance -= days * (background + killing * (internal - lethal) if internal > lethal else background)
        if self.allowance < 0.0:
            self.remove()
        elif size >= puberty and left > 0.0:
            young = fertility * ((investment + size) / (investment + 1.0) * size * size - puberty**3) * left**3
            self.eggs += days * young
            while self.eggs >= 1.0:
                self.eggs -= 1.0
                LeanDaphnid(self.model).step(self.eggs / young)


class Lean(mesa.Model):
    """Newborn founders under a constant concentration."""

    def __init__(self, scenario: abm.Scenario, seed: int = 1) -> None:
        super().__init__(rng=seed)
        p, chemical = scenario.traits.body, scenario.traits.chemicals[0]
        puberty = p.puberty_length / p.maximum_length
        self.values = (
            p.growth_rate,
            p.investment_ratio,
            puberty,
            p.maximum_reproduction / (1 - puberty**3),
            p.background_hazard,
            scenario.first_conditions.concentrations[0],
            chemical.elimination_rate,
            chemical.effect_threshold,
            chemical.tolerance,
            chemical.survival_threshold,
            chemical.killing_rate,
        )
        self.birth_size, self.dt = p.birth_length / p.maximum_length, float(scenario.timeline.edges[1])
        self.agent_steps, self.abundance = 0, list[int]()
        LeanDaphnid.create_agents(self, scenario.founder_count)

    def step(self) -> None:
        """One day."""
        for _ in range(round(1 / self.dt)):
            self.agent_steps += len(self.agents)
            for animal in list(self.agents):
                animal.step(self.dt)
        self.abundance.append(len(self.agents))
