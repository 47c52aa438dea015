"""One printed result beside ours. The verdict always follows from the computed numbers."""

from dataclasses import dataclass, replace
from typing import Any, Literal

from abm.scenario.scenario import Scenario, load_scenario


@dataclass(frozen=True)
class Claim:
    """A row of `abm reproduce`."""

    source: str
    quantity: str
    printed: float | str
    computed: float | str | None
    verdict: Literal["reproduced", "misprint", "not-recovered"]
    reason: str


@dataclass(frozen=True)
class Paper:
    """Makes the rows of one source."""

    source: str

    def number(
        self,
        quantity: str,
        printed: float,
        computed: float | None,
        within: float,
        why_not: str = "",
        slip: tuple[float, str] | None = None,
    ) -> Claim:
        """A figure. `slip` is the value that a named mistake gives; if that matches instead, it is a misprint."""
        if computed is not None and abs(computed - printed) <= within * (1 + 1e-9):
            return Claim(self.source, quantity, printed, float(computed), "reproduced", f"within {within:g}")
        value = None if computed is None else float(computed)
        if slip and abs(slip[0] - printed) <= within:
            return Claim(self.source, quantity, printed, value, "misprint", slip[1])
        return Claim(self.source, quantity, printed, value, "not-recovered", why_not or f"more than {within:g} away")

    def own_figure(self, quantity: str, printed: float, computed: float | None, within: float, basis: str) -> Claim:
        """A figure that must follow from the source's own table or formula, so that a mismatch is a misprint."""
        claim = self.number(quantity, printed, computed, within)
        if claim.verdict == "reproduced" or computed is None:
            return claim
        return replace(claim, verdict="misprint", reason=f"the text contradicts {basis}")

    def statement(self, quantity: str, printed: str, computed: str, holds: bool, criterion: str) -> Claim:
        """A finding in words."""
        return Claim(
            self.source, quantity, printed, computed, "reproduced" if holds else "not-recovered", f"needs {criterion}"
        )


def setup(species: str, changes: dict[str, Any]) -> Scenario:
    """A scenario for theory alone, with no founders."""
    return load_scenario({"species": species, "days": 42, "start": {}}, changes)
