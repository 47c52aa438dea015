"""The panels that show a factorial experiment."""

import numpy as np
import pandas as pd

from abm.report.chart import Heat, Panel, Trace, colour
from abm.report.panels import spans_orders

_MEASURES = {
    "growth_rate": ("Population growth", "λ (per day)"),
    "final_abundance": ("Abundance at the end", "Animals"),
    "extinction_probability": ("Extinction", "Probability"),
}


def _word(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def sweep_panels(rows: pd.DataFrame, labels: dict[str, str]) -> list[Panel]:
    """One line for each combination of the later keys. `labels` has the words for each key."""
    first, *others = labels
    numeric = pd.api.types.is_numeric_dtype(rows[first]) and not pd.api.types.is_bool_dtype(rows[first])
    ordered = rows.sort_values(first, kind="stable") if numeric else rows
    groups = list(ordered.groupby(others, sort=False)) if others else [((), ordered)]
    panels = []
    for measure, (title, label) in _MEASURES.items():
        traces = []
        for position, (values, group) in enumerate(groups[:8]):
            name = ", ".join(
                f"{key.rpartition('.')[2]} {_word(value)}" for key, value in zip(others, values, strict=True)
            )
            x = group[first] if numeric else [_word(each) for each in group[first]]
            y, low, high = (group[measure + end].to_numpy(float) for end in ("", "_low", "_high"))
            if measure == "growth_rate":
                y, low, high = np.exp(y), np.exp(low), np.exp(high)
            traces += [
                Trace("points", x, y, name, colour(position), low, high),
                Trace("line", x, y, "", colour(position)),
            ][: 1 + numeric]
        log_y, log_x = (
            measure == "final_abundance" and spans_orders(rows[measure]),
            numeric and rows[first].min() > 0 and spans_orders(rows[first]),
        )
        gaps = rows[measure].isna().any() or (log_y and not rows[measure].all())
        if rows[measure].notna().any() and (measure != "extinction_probability" or rows[measure].any() or not others):
            panels.append(
                Panel(
                    title + ", where not extinct" * bool(gaps) + " (first 8 series)" * (len(groups) > 8),
                    labels[first],
                    label,
                    traces,
                    bool(log_y),
                    bool(log_x),
                )
            )
    if len(others) == 1 and not rows.duplicated(list(labels)).any():
        across, up = ([_word(each) for each in rows[key].unique()] for key in labels)
        for measure, title in (("growth_rate", "Growth rate r"), ("interaction", "Interaction in r")):
            if rows[measure].notna().any():
                heat = Heat(across, up, rows[measure].to_numpy(float).reshape(len(across), len(up)).T, "Per day")
                key = " (× undefined)" * bool(rows[measure].isna().any())
                panels.append(Panel(title + key, labels[first], labels[others[0]], heat=heat))
    return panels
