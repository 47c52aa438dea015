"""The panels that show a risk assessment."""

from abm.report.chart import BLUE, GREEN, GREY, PURPLE, RED, Panel, Trace
from abm.report.panels import TIME, exposure_panels, spans_orders
from abm.risk.assessment import Assessment


def risk_panels(assessment: Assessment, threshold: float) -> list[Panel]:
    """The exposed mean in the control's normal range, the effect, and the exposure."""
    daily = assessment.daily
    abundance = [
        Trace("band", daily.day, None, "normal range", BLUE, daily.normal_low, daily.normal_high),
        Trace("line", daily.day, daily.control, "control", BLUE),
        Trace("line", daily.day, daily.exposed, "exposed", RED),
    ]
    # Gains can be many times the control, and would flatten the losses.
    effects = 100 * daily.filter(like="effect").clip(lower=-1)
    cut = ", with gains cut at 100%" * bool((effects == -100).any(axis=None))
    effect = [
        Trace("band", daily.day, None, "", RED, effects.effect_low, effects.effect_high),
        Trace("line", daily.day, effects.effect, "abundance", RED),
        Trace("line", daily.day, effects.effect_on_biomass, "biomass", GREEN),
        Trace("line", daily.day, effects.effect_on_adults, "adults", PURPLE),
        Trace("dashed", [0, daily.day.max()], [100 * threshold] * 2, "threshold", GREY),
    ]
    return [
        Panel("Exposed and control", TIME, "Animals", abundance, log_y=spans_orders(daily.control)),
        Panel("Effect" + cut, TIME, "Loss against the control (%)", effect),
        *exposure_panels(assessment.scenario),
    ]
