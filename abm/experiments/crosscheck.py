"""Every analytic method that has something to say about a scenario, against its agents."""

from abm.experiments.check_growth import check_growth
from abm.experiments.comparison import Findings
from abm.experiments.work import Work
from abm.scenario.scenario import Scenario


def crosscheck(scenario: Scenario, work: Work, replicates: int | None = None) -> Findings:
    """Each comparison chooses its own run, unless `replicates` or the scenario's `max_agents` limits it."""
    _ = scenario.start  # founders that cannot exist are bad input, whichever runs are chosen
    return check_growth(scenario, work, replicates)
