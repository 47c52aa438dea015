"""Timing jobs against each other on a machine whose speed drifts."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np


def timed(job: Callable[[], Any]) -> tuple[float, Any]:
    """The seconds that a job takes, and its result."""
    began = time.perf_counter()
    result = job()
    return time.perf_counter() - began, result


def in_turn(rounds: int, *jobs: Callable[[], Any]) -> list[float]:
    """Each job's median seconds. They take turns, so that a slow spell hits them all."""
    return list(np.median([[timed(job)[0] for job in jobs] for _ in range(rounds)], axis=0))
