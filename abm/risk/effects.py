"""Effects of exposure, from replicates that are paired with their controls. Arrays are replicates × censuses."""

from typing import NamedTuple

import numpy as np

from abm.analytic.estimate import Estimate, mean_of
from abm.arrays import Floats

_FOLDS = 5
_BEYOND_CHANCE = 3.5  # standard errors; strict, because every day is a new chance
_RESAMPLES = 400


def shares_of_effect(control: Floats, exposed: Floats) -> Floats:
    """Each pair's share in 1 − mean exposed/mean control: their mean is the effect, and their spread its error."""
    size = control.mean(axis=0)
    size = np.where(size > 0, size, np.inf)  # with no control left there is nothing to lose
    ratio = exposed.mean(axis=0) / size
    return np.where(size < np.inf, 1 - ratio - (exposed - ratio * control) / size, 0.0)


def shares_of_peak(control: Floats, exposed: Floats) -> Floats:
    """The same for the largest effect. Each pair is read on the day that the other pairs choose.

    Choosing and measuring on the same replicates would make chance look like an effect.
    """
    shares = shares_of_effect(control, exposed)
    folds = np.arange(len(shares)) % _FOLDS
    total = shares.sum(axis=0)
    days = np.array(
        [(total - shares[folds == fold].sum(axis=0) * (len(shares) > 1)).argmax() for fold in range(_FOLDS)]
    )
    return shares[np.arange(len(shares)), days[folds]]


def peak_effect(control: Floats, exposed: Floats) -> Estimate:
    """The largest effect, between 0 and 1."""
    return mean_of(shares_of_peak(control, exposed)).mapped(lambda effect: min(1.0, max(0.0, effect)))


def _resampling_weights(count: int) -> Floats:
    """Bootstrap weights for so many replicates, one set in each row."""
    return np.random.default_rng(count).multinomial(count, np.full(count, 1 / count), _RESAMPLES) / count


class Recovery(NamedTuple):
    """The days from the effect first passing a threshold until it stays below."""

    time: Estimate
    outcome: str  # "no effect", "recovered" or "not recovered"


def _spell(effect: Floats, certain: np.ndarray, days: Floats, threshold: float) -> float:
    """0 if there is no spell and infinite if it does not end. Spells that chance could have made do not count."""
    above = effect > threshold
    spells = np.cumsum(np.diff(above, prepend=False) & above) * above
    counted = np.flatnonzero(above & np.isin(spells, spells[above & certain]))
    if not counted.size:
        return 0.0
    return np.inf if counted[-1] == len(days) - 1 else float(days[counted[-1] + 1] - days[counted[0]])


def recovery(shares: Floats, days: Floats, threshold: float) -> Recovery:
    """From each pair's shares of the daily effect."""
    effect, count = shares.mean(axis=0), len(shares)
    certain = effect > _BEYOND_CHANCE * shares.std(axis=0) / np.sqrt(max(1, count - 1))
    time = _spell(effect, certain, days, threshold)
    if time in (0.0, np.inf):
        return Recovery(Estimate(), "not recovered" if time else "no effect")
    times = np.sort([_spell(each, certain, days, threshold) for each in _resampling_weights(count) @ shares])
    low, high = min(time, times[int(0.025 * _RESAMPLES)]), max(time, times[int(0.975 * _RESAMPLES)])
    return Recovery(
        Estimate(time, float(low), float(high) if high < np.inf else None) if count > 1 else Estimate(time), "recovered"
    )
