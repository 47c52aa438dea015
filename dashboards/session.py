"""Everything that one browser tab knows and does."""

import re
import threading
import time
from collections.abc import Callable, Mapping
from typing import Any

import solara

import abm
from abm.errors import CancelledError
from abm.files.source import Folder, Source

from .live import Frame, Live

MOST_AGENTS = 2_000_000  # so that one tab cannot take the machine's memory
_FRAME_SECONDS = 0.09


class Job:
    """One long computation, with progress and a way to cancel it."""

    def __init__(self) -> None:
        self.result: solara.Reactive[Any] = solara.reactive(None, equals=lambda one, other: one is other)
        self.progress: solara.Reactive[float | None] = solara.reactive(None)
        self.message = solara.reactive("")
        self._stop = threading.Event()

    def start(self, work: Callable[[Callable[[float], None]], Any]) -> None:
        """Run `work(progress)` on a thread, in place of whatever was running."""
        self.clear()
        stop = self._stop = threading.Event()
        self.progress.set(0.0)

        def progress(share: float) -> None:
            if stop.is_set():
                raise CancelledError
            self.progress.set(round(share, 2))

        def run() -> None:
            result, message = None, "The computation failed; see the terminal."
            try:
                result, message = work(progress), ""
            except (abm.InputError, CancelledError) as error:
                message = str(error)
            finally:
                if not stop.is_set():
                    self.result.set(result)
                    self.message.set(message)
                    self.progress.set(None)

        threading.Thread(target=run, daemon=True).start()

    def stop(self) -> None:
        """Stop without touching the page, which may be gone."""
        self._stop.set()

    def clear(self, message: str = "") -> None:
        """Stop, and forget the result."""
        self.stop()
        self.result.set(None)
        self.progress.set(None)
        self.message.set(message)


class Session:
    """The scenario in hand, its live run and its computations. A refused change leaves all of them as they were."""

    def __init__(self, scenario: abm.Scenario) -> None:
        self.scenario = solara.reactive(scenario)
        self.frame: solara.Reactive[Frame | None] = solara.reactive(None, equals=lambda one, other: one is other)
        self.errors: solara.Reactive[dict[str, str]] = solara.reactive({})
        self.playing = solara.reactive(False)
        self.speed = solara.reactive(10)  # days per second
        self.view = solara.reactive(0)
        self.uploads: dict[str, Source] = {}
        self.jobs = {name: Job() for name in ("check", "matrix", "sweep", "assess")}
        self._live: Live | None = None
        self._paused = threading.Event()
        self._drawing = threading.Lock()

    def attempt(self, control: str, action: Callable[[], None]) -> None:
        """Do something that a control asked for. Bad input becomes a message beside that control."""
        try:
            action()
        except abm.InputError as error:
            message = str(error).removeprefix(f"{self.scenario.value.name}: ").removeprefix(f"{control}: ")
            self.errors.set({control: re.sub(r" with the key (column|sheet)$", " below", message)})
        else:
            self.errors.set({})

    def _sandboxed(self, table: Mapping[str, Any], name: str, held: Mapping[str, Source]) -> abm.Scenario:
        scenario = abm.Scenario(table, Folder(None, {**held, **self.uploads}, self.scenario.value.folder.code), name)
        if scenario.max_agents > MOST_AGENTS:
            raise abm.InputError(f"the dashboard holds at most {MOST_AGENTS:,} agents; use abm run for more")
        _ = scenario.start
        return scenario

    def changed(self, changes: Mapping[str, Any]) -> abm.Scenario:
        """The scenario with changes, able to read only what it had and what was uploaded."""
        scenario = self.scenario.value
        return self._sandboxed(scenario.edited(changes), scenario.name, scenario.folder.used)

    def edit(self, control: str, changes: Mapping[str, Any]) -> None:
        """Change the scenario, and start again."""
        self.attempt(control, lambda: self._use(self.changed(changes)))

    def open(self, source: Source, control: str = "scenario") -> None:
        """Take another scenario."""
        self.attempt(
            control, lambda: self._use(self._sandboxed(source.toml(), source.base_name.removesuffix(".toml"), {}))
        )

    def upload(self, control: str, source: Source, changes: Mapping[str, Any]) -> None:
        """Hold a file, and make the changes that use it."""
        self.uploads[source.name] = source
        self.edit(control, changes)

    def _use(self, scenario: abm.Scenario) -> None:
        self._forget_results(scenario)
        self.reset()

    def _forget_results(self, scenario: abm.Scenario) -> None:
        self.scenario.set(scenario)
        for job in self.jobs.values():
            job.clear()

    def reset(self) -> None:
        """Go back to day 0. The first time, this compiles the species, so it is done on a thread."""
        self.pause()
        scenario, self._live = self.scenario.value, None

        def build() -> None:
            live = Live(scenario)
            if self.scenario.value is scenario:
                self._live = live
                self.draw()

        if self.frame.value and self.frame.value.scenario.physiology is not scenario.physiology:
            self.frame.set(None)
        self._building = threading.Thread(target=self._guarded, args=(build,), daemon=True)
        self._building.start()

    def _guarded(self, action: Callable[[], None]) -> None:
        try:
            action()
        except abm.InputError as error:
            self.pause()
            self.errors.set({"run": str(error)})

    def draw(self) -> None:
        """Show the present state."""
        with self._drawing:
            if live := self._live:
                self.frame.set(live.frame(with_animals=self.view.value == 1))

    def step(self) -> None:
        """One day."""
        self.pause()
        self._building.join()
        if live := self._live:
            self._guarded(lambda: self._show_after(live, 1))

    def _show_after(self, live: Live, days: int) -> None:
        live.advance(days, _FRAME_SECONDS)
        self.draw()

    def play(self) -> None:
        """Run until paused or finished; from the start again, if it has finished."""
        if self._live and not self._live.population.running:
            self.reset()
        self._paused.set()
        paused = self._paused = threading.Event()
        self.playing.set(True)

        def loop() -> None:
            self._building.join()
            live = self._live
            while live and live.population.running and not paused.is_set():
                began, speed = time.monotonic(), self.speed.value
                days = max(1, round(speed * _FRAME_SECONDS))
                self._show_after(live, days)
                paused.wait(max(0.02, days / speed - (time.monotonic() - began)))
            if not paused.is_set():
                self.pause()

        threading.Thread(target=self._guarded, args=(loop,), daemon=True).start()

    def pause(self) -> None:
        """Stop playing."""
        self._paused.set()
        self.playing.set(False)

    def pulse(self, concentration: float) -> None:
        """Add a one-day pulse from now. It becomes part of the scenario, so a download repeats it."""

        def add() -> None:
            self._building.join()
            live, exposures = self._live, self.scenario.value.settings.exposures
            if live is None or not live.population.running:
                raise abm.InputError("the run has ended; reset it first")
            earlier = [pulse.model_dump() for pulse in exposures[0].pulses] if exposures else []
            pulse = {
                "day": live.population.next_day,
                "days": 1,
                "concentration": concentration / (exposures[0].factor or 1) if exposures else concentration,
            }
            if exposures and exposures[0].factor == 0:
                raise abm.InputError("the exposure's factor is 0, which would cancel the pulse")
            key = self.scenario.value.exposure_keys[0]
            scenario = self.changed(
                {f"{key}.pulses": [*earlier, pulse], f"{key}.chemical": self.scenario.value.first_chemical}
            )
            live.expose(scenario)
            self._forget_results(scenario)
            self.draw()

        playing = self.playing.value
        self.pause()
        self.attempt("pulse", add)
        if playing:
            self.play()

    def follow(self, animal: int) -> None:
        """Pick one animal."""
        if self._live:
            self._live.follow(animal)
            self.draw()

    def close(self) -> None:
        """Stop all work, because the tab has gone."""
        self._paused.set()
        for job in self.jobs.values():
            job.stop()
