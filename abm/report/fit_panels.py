"""The panels that show a fit."""

import numpy as np

from abm.fitting.curves import Regression
from abm.fitting.problem import Values
from abm.fitting.validation import Prediction
from abm.report.chart import RED, Panel, Trace, colour
from abm.report.panels import TIME

_LABELS = {
    "survival": "Share alive",
    "length": "Length",
    "weight": "Cube root of weight",
    "offspring": "Offspring per female",
}
_AT_ONCE = 4  # treatments in one panel


def fit_panels(prediction: Prediction, prefix: str = "") -> list[Panel]:
    """Observations over the fitted curves and their 95% bands."""
    panels = []
    for endpoint, seen in prediction.observations.groupby("endpoint", sort=False):
        names = list(dict.fromkeys(seen.treatment))
        for group in np.array_split(np.array(names, object), -(-len(names) // _AT_ONCE))[:4]:
            traces = []
            for position, name in enumerate(group):
                points, shade = seen[seen.treatment == name], colour(position)
                curve = prediction.curves[
                    (prediction.curves.treatment == name) & (prediction.curves.endpoint == endpoint)
                ]
                traces += [
                    Trace("band", curve.day, None, "", shade, curve.low, curve.high),
                    Trace("line", curve.day, curve.predicted, "", shade),
                    Trace("points", points.day, points.observed / points.tested, name, shade),
                ]
            panels.append(Panel(f"{prefix}{endpoint}".capitalize(), TIME, _LABELS[str(endpoint)], traces))
    return panels


def regression_panel(regression: Regression, values: Values) -> Panel:
    """Points and their curve."""
    x = np.linspace(regression.x.min(), regression.x.max(), 1000)
    traces = [
        Trace("points", regression.x, regression.y, "observed"),
        Trace("line", x, regression.curve(x, values), "fitted", RED),
    ]
    return Panel("Fit", *regression.labels, traces)
