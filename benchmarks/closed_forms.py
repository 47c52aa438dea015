"""Reduced GUTS under one square pulse, worked out by hand. It shares no code with the package."""

import math
from collections.abc import Mapping


def pulse_survival(values: Mapping[str, float], level: float, pulse_days: float, days: float) -> float:
    """The share alive `days` after a pulse began, without background deaths."""
    rate, threshold, pulse_days = values["kd"], values["mw"], min(pulse_days, days)
    peak = level * -math.expm1(-rate * pulse_days)
    if "beta" in values:
        return float(1 / (1 + (peak / threshold) ** values["beta"]))
    if peak <= threshold:
        return 1.0
    onset = -math.log1p(-threshold / level) / rate
    rising = (level - threshold) * (pulse_days - onset) - (peak - threshold) / rate
    lingering = min(days - pulse_days, math.log(peak / threshold) / rate if threshold else math.inf)
    falling = peak * -math.expm1(-rate * lingering) / rate - threshold * lingering
    return math.exp(-values["bw"] * (rising + falling))
