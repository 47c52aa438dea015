"""Measuring time and memory on a machine whose speed drifts."""

import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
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


def importing() -> None:
    """The yardstick for waiting: a new Python that imports Mesa and numba."""
    subprocess.run([sys.executable, "-c", "import mesa, numba"], check=True)


def peak_megabytes() -> float:
    """The most memory that this process has held, on Linux. `getrusage` would count its parent's too."""
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
