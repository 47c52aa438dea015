"""Extinction: estimates from observed times, and the diffusion approximations."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from abm.analytic.estimate import Estimate, mean_of, share_of


class Extinction(NamedTuple):
    """What a set of replicates says about extinction. Times are in days."""

    probability: Estimate  # by the end of the run
    mean_time: Estimate
    median_time: float | None
    censored: int  # replicates still alive at the end


def extinction_of(times: ArrayLike, end: float) -> Extinction:
    """Summarise extinction times, which are infinite for populations that outlasted `end`.

    With survivors, the mean time is all the time lived over the number of extinctions: the
    maximum-likelihood estimate if the risk stays as it was. With no extinction it has only a lower limit.
    """
    days = np.asarray(times, float)
    events, lived = int((days <= end).sum()), float(np.minimum(days, end).sum())
    if events == days.size:
        mean_time = mean_of(days).mapped(lambda time: max(0.0, time))
    else:
        low = lived / float(special.gammaincinv(events + 1, 0.975))
        high = lived / float(special.gammaincinv(events, 0.025)) if events else None
        mean_time = Estimate(lived / events if events else None, low, high)
    median = float(np.sort(days)[(days.size - 1) // 2])
    return Extinction(share_of(events, days.size), mean_time, median if median <= end else None, days.size - events)
