"""`abm sensitivity`: global sensitivity analysis, through SALib."""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd

from abm.commands.result import Changes, Result, prepared
from abm.errors import InputError, unknown
from abm.experiments.design import MOST_CELLS, run_cells
from abm.experiments.work import Progress, Work
from abm.report.chart import Panel, Trace, colour
from abm.scenario.scenario import Scenario, ScenarioLike

_INDICES = {
    "morris": {"mu_star": "mean absolute effect", "sigma": "spread of effects"},
    "sobol": {"S1": "first order", "ST": "total"},
}
_OUTPUTS = ("growth_rate", "analytic_growth_rate", "final_abundance", "extinction")


class SensitivityResult(Result):
    """Sensitivity indices, with the half-widths of their 95% intervals in the `_conf` columns."""

    command = "sensitivity"
    scenario: Scenario

    def __init__(
        self, scenario: Scenario, method: str, output: str, indices: pd.DataFrame, runs: pd.DataFrame, notes: list[str]
    ) -> None:
        self.scenario, self.method, self.output, self.indices, self._runs = scenario, method, output, indices, runs
        super().__init__(notes)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """`indices`, and the `runs` behind them."""
        return {"indices": self.indices, "runs": self._runs}

    def panels(self) -> list[Panel]:
        """The indices as bars."""
        keys = [key.rpartition(".")[2] for key in self.indices.key]
        traces = [
            Trace("bars", keys, self.indices[name], words, colour(rank))
            for rank, (name, words) in enumerate(_INDICES[self.method].items())
        ]
        return [
            Panel(
                f"Sensitivity of {self.output.replace('_', ' ')}",
                "Setting",
                f"{self.method.capitalize()} index",
                traces,
            )
        ]

    def _fields(self) -> dict[str, Any]:
        return {"method": self.method, "output": self.output, "indices": self.indices.to_dict("records")}

    def summary(self) -> str:
        """The indices."""
        table = self.indices.to_string(index=False, float_format="{:.3g}".format)
        return f"{self.method.capitalize()} indices of {self.output}, from {len(self._runs)} runs\n{table}"


def sensitivity(
    scenario: ScenarioLike,
    ranges: Mapping[str, tuple[float, float]],
    changes: Changes = None,
    *,
    method: str = "morris",
    output: str = "growth_rate",
    samples: int = 32,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> SensitivityResult:
    """Rank settings by their influence, each uniform over its (low, high) in `ranges`.

    `samples` is the number of Morris trajectories, or Sobol's base sample. `output` is `growth_rate`,
    `analytic_growth_rate`, `final_abundance` or `extinction`. The other arguments are those of `run`.
    """
    for name, value, known in (("method", method, tuple(_INDICES)), ("output", output, _OUTPUTS)):
        if value not in known:
            raise InputError(unknown(name, value, known))
    if not ranges or any(not low < high for low, high in ranges.values()):
        raise InputError("ranges: each key needs a low value and a higher one")
    if not 2 <= samples <= MOST_CELLS // (len(ranges) + 2):
        raise InputError(f"samples: must be from 2 to {MOST_CELLS // (len(ranges) + 2)}")
    try:
        from SALib.analyze import morris as morris_indices
        from SALib.analyze import sobol as sobol_indices
        from SALib.sample import morris, sobol
    except ImportError:
        raise InputError("sensitivity: needs SALib, which `pip install SALib` adds") from None

    loaded = prepared(scenario, changes, replicates, seed)
    problem = {"num_vars": len(ranges), "names": list(ranges), "bounds": [list(each) for each in ranges.values()]}
    seeded = {"seed": loaded.settings.seed % 2**31 + 1}
    first_order = {"calc_second_order": False}
    design = (
        morris.sample(problem, samples, **seeded)
        if method == "morris"
        else sobol.sample(problem, samples, **first_order, **seeded)
    )
    runs = pd.DataFrame(design, columns=list(ranges))
    cells = run_cells(
        loaded, [dict(zip(ranges, row, strict=True)) for row in design.tolist()], Work(workers, executor, progress)
    )
    part = {"analytic_growth_rate": None, "extinction": "probability"}.get(output, "value")
    values = np.array([cell[output][part] if part else cell[output] for cell in cells], float)
    if np.isnan(values).any() or np.ptp(values) == 0:
        problem_found = (
            f"is undefined in {np.isnan(values).sum()} of {len(values)} runs"
            if np.isnan(values).any()
            else "never changes"
        )
        raise InputError(f"output: {output} {problem_found}; change the ranges, or choose another output")
    found = (
        morris_indices.analyze(problem, design, values, **seeded)
        if method == "morris"
        else sobol_indices.analyze(problem, values, **first_order, **seeded)
    )
    columns = [each for name in _INDICES[method] for each in (name, f"{name}_conf") if each in found]
    indices = pd.DataFrame({"key": list(ranges), **{name: np.asarray(found[name], float) for name in columns}})
    warned = [cell["warnings"][0] for cell in cells if cell["warnings"]]
    notes = [f"{len(warned)} runs had warnings, such as: {warned[0]}"] if warned else []
    return SensitivityResult(loaded, method, output, indices, runs.assign(**{output: values}), notes)
