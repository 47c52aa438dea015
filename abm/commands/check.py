"""`abm check`: agents against analytic models."""

import textwrap
from collections import Counter
from concurrent.futures import Executor
from dataclasses import asdict
from typing import Any

import pandas as pd

from abm.analytic.estimate import Estimate
from abm.commands.result import Changes, Result, prepared
from abm.crosscheck.comparison import Comparison, Findings
from abm.crosscheck.methods import crosscheck
from abm.experiments.work import Progress, Work
from abm.report.chart import Panel
from abm.report.panels import check_panels
from abm.scenario.scenario import Scenario, ScenarioLike

_METHODS = {"ebt": "cohorts (ebt)"}


class CheckResult(Result):
    """Comparisons between the agents and theory."""

    command = "check"
    scenario: Scenario

    def __init__(self, scenario: Scenario, findings: Findings) -> None:
        self.scenario, self._findings = scenario, findings
        super().__init__([*scenario.warnings, *findings.warnings])

    @property
    def comparisons(self) -> pd.DataFrame:
        """One row for each quantity and method."""
        return pd.DataFrame([asdict(each) for each in self._findings.comparisons])

    @property
    def passed(self) -> bool:
        """False if something differs that theory does not explain."""
        return all(each.verdict != "differs" or each.explained for each in self._findings.comparisons)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """`comparisons`, and the curves in the figure."""
        return {"comparisons": self.comparisons} | {
            f"{name}_curve": curve for name, curve in self._findings.curves.items()
        }

    def panels(self) -> list[Panel]:
        """Theory over the agents' band."""
        return check_panels(self._findings)

    def _cross_check(self) -> None:
        """The whole result is one."""

    def _fields(self) -> dict[str, Any]:
        return {"comparisons": [asdict(each) for each in self._findings.comparisons], "passed": self.passed}

    def summary(self) -> str:
        """Each verdict with its reason, and what they come to."""
        rows = self._findings.comparisons
        counts = ", ".join(f"{count} {verdict}" for verdict, count in Counter(map(_verdict, rows)).items())
        outcome = (
            "Passed: no difference is unexplained" if self.passed else "Failed: theory does not explain a difference"
        )
        if self.passed and all(row.verdict != "agrees" for row in rows):
            outcome = "Nothing could be confirmed"
        return "\n".join(
            [self.scenario.settings.title or self.scenario.name, *map(_in_words, rows), f"{outcome} ({counts})."]
        )


def _verdict(row: Comparison) -> str:
    return row.verdict + " as expected" * row.explained


def _in_words(row: Comparison) -> str:
    subject = row.quantity.replace("_", " ") + (f" ({row.detail})" if row.detail else "")
    lines = [
        f"{row.verdict.upper():15}{subject} by {_METHODS.get(row.method, row.method)}" + ", as expected" * row.explained
    ]
    if row.analytic is not None:
        agents = Estimate(row.emergent, row.low, row.high).text(row.unit)
        lines.append(f"theory {Estimate(row.analytic).text(row.unit)}, agents {agents}")
    return f"\n{'':15}".join([*lines, *textwrap.wrap(row.reason, 85)])


def check(
    scenario: ScenarioLike,
    changes: Changes = None,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> CheckResult:
    """Compare a scenario's agents with every analytic method. The arguments are those of `run`.

    Each comparison chooses the run that it needs. Giving `replicates` here, or `max_agents` in the
    scenario, limits those runs.
    """
    loaded = prepared(scenario, changes, replicates, seed)
    return CheckResult(loaded, crosscheck(loaded, Work(workers, executor, progress), replicates))
