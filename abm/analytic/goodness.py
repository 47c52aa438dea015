"""How well predictions match observations. Each score is NaN where it is undefined."""

import numpy as np
from numpy.typing import ArrayLike


def nse(observed: ArrayLike, predicted: ArrayLike) -> float:
    """Nash-Sutcliffe efficiency: 1 is perfect, and 0 no better than the mean of the observations."""
    seen = np.asarray(observed, float)
    return float(1 - np.mean((seen - np.asarray(predicted)) ** 2) / seen.var()) if seen.size and seen.var() else np.nan


def nrmse(observed: ArrayLike, predicted: ArrayLike) -> float:
    """The root mean square error over the mean of the observations."""
    seen = np.asarray(observed, float)
    return float(np.sqrt(np.mean((seen - np.asarray(predicted)) ** 2)) / seen.mean()) if seen.any() else np.nan
