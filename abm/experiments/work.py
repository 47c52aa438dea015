"""Spreading independent tasks over threads or any executor, with progress and a clean stop."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from typing import Any

from abm.errors import CancelledError, InputError

Progress = Callable[[float], None]
Pause = Callable[[float], None]


def _ignore(share: float) -> None:
    """Nobody is watching."""


def available_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Work:
    """Where work runs and who is told how far it is.

    The kernels release the interpreter lock, so plain threads use every core. `progress` gets the share done,
    in the calling thread, and may raise to stop the work.
    """

    workers: int | None = None
    executor: Executor | None = None
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and not 1 <= self.workers <= 1024:
            raise InputError(f"workers: must be from 1 to 1024, not {self.workers}")

    def report(self, share: float) -> None:
        """Tell the watcher, if there is one."""
        (self.progress or _ignore)(share)

    def part(self, start: float, end: float) -> "Work":
        """The same, for a stretch of a larger job."""
        return replace(self, progress=lambda share: self.report(start + (end - start) * share))

    def map(self, task: Callable[..., Any], jobs: Sequence[tuple[Any, ...]], most_workers: int = 1024) -> Iterator[Any]:
        """Yield `task(*job, pause)` for each job, in order. A task calls `pause` with its own share done."""
        shares, stopping = [0.0] * len(jobs), threading.Event()

        def pause_for(position: int) -> Pause:
            def pause(share: float) -> None:
                shares[position] = share
                if stopping.is_set():
                    raise CancelledError

            return pause if self.executor is None else _ignore

        pool = self.executor or ThreadPoolExecutor(max(1, min(self.workers or available_cores(), most_workers)))
        futures: dict[int, Future[Any]] = {}
        try:
            futures.update(
                (position, pool.submit(task, *job, pause_for(position))) for position, job in enumerate(jobs)
            )
            for position in range(len(jobs)):
                while not wait([futures[position]], timeout=0.1).done:
                    self.report(sum(shares) / len(jobs))
                shares[position] = 1.0
                self.report(sum(shares) / len(jobs))
                yield futures.pop(position).result()
        finally:
            stopping.set()
            for future in futures.values():
                future.cancel()
            if self.executor is None:
                pool.shutdown()
