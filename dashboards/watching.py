"""The Watch and Individuals views, and the controls of the live run."""

from dataclasses import replace

import numpy as np
import solara

import abm
from abm.population.census import CAUSES
from abm.report import panels
from abm.report.chart import BLACK, GREY, RED, Panel, Trace, colour

from .live import Frame
from .session import Session
from .settings import typed
from .widgets import Chart, Choice, Field, Notes, Problem

SPEEDS = (1, 3, 10, 30, 100, 300)


@solara.component
def Transport(session: Session, log: solara.Reactive[bool]) -> None:
    """Play, step, reset, speed, and the pulse."""
    scenario, errors = session.scenario.value, session.errors.value
    known = scenario.species.definition.chemicals.get(scenario.first_chemical or "")
    level, set_level = solara.use_state("")
    solara.use_effect(lambda: set_level(f"{known.highest or 1:g}" if known else ""), [scenario.first_chemical])

    def pulse() -> None:
        value = typed(level)
        if isinstance(value, int | float):
            session.pulse(value)
        else:
            session.errors.set({"pulse": "must be a number"})

    with solara.Row(classes=["transport"]):
        playing = session.playing.value
        solara.Button(
            "Pause" if playing else "Play",
            on_click=session.pause if playing else session.play,
            color="primary",
            small=True,
        )
        solara.Button("Step", on_click=session.step, small=True)
        solara.Button("Reset", on_click=session.reset, small=True)
        Choice("Speed (d/s)", session.speed.value, SPEEDS, session.speed.set)
        if session.view.value == 0:
            solara.Checkbox(label="Log scale", value=log)
        if known:
            Field(
                f"One-day pulse ({next((each.unit for each in scenario.settings.exposures), None) or known.unit})",
                level,
                set_level,
                error=errors.get("pulse", ""),
            )
            solara.Button("Apply pulse now", on_click=pulse, small=True, outlined=True, color=RED)
        Problem(errors.get("run", ""))


def _status(frame: Frame) -> str:
    abundance, scenario = frame.daily.abundance, frame.scenario
    parts = [f"Day {frame.day} of {scenario.settings.days}", f"{_count(abundance.iloc[-1])} animals"]
    if frame.control is not None:
        parts.append(f"control {_count(frame.control.abundance.iloc[-1])}")
    gone = np.flatnonzero(abundance <= scenario.settings.record.extinction_threshold)
    span = min(len(abundance) - 1, scenario.period * max(1, 7 // scenario.period))
    if gone.size:
        parts.append(f"extinct on day {gone[0]}")
    elif span:
        parts.append(
            f"λ {(abundance.iloc[-1] / abundance.iloc[-1 - span]) ** (1 / span):.3f} per day over the last {span} d"
        )
    if frame.represents > 1.001:
        parts.append(f"a sample of {frame.agents:,} agents stands for all")
    return " · ".join(parts)


def _count(animals: float) -> str:
    return f"{animals:,.0f}" if animals < 1e9 else f"{animals:.3g}"


def _deaths(frame: Frame) -> Panel:
    runs = {"exposed": frame.daily} if frame.control is None else {"exposed": frame.daily, "control": frame.control}
    causes = [cause for cause in CAUSES[:3] if cause != "starvation" or frame.scenario.physiology.starves]
    traces = [
        Trace("bars", causes, [daily[f"deaths_{cause}"].sum() for cause in causes], name, shade)
        for (name, daily), shade in zip(runs.items(), (RED, GREY), strict=False)
    ]
    return Panel("Deaths so far", "Cause", "Animals", traces)


def _side_panels(frame: Frame) -> list[Panel]:
    scenario, daily = frame.scenario, frame.daily
    if scenario.physiology.has_energy_budget:
        found = [panels.size_panel(scenario, frame.sizes)]
        found += [panels.internal_panel(scenario, daily)] if scenario.timeline.concentrations.any() else []
    else:
        stages = list(scenario.physiology.stages)
        found = [
            Panel(
                "Stage structure",
                "Stage",
                "Animals",
                [Trace("bars", stages, [daily[f"stage_{name}"].iloc[-1] for name in stages])],
            )
        ]
    return [*found, *([panels.crowding_panel(daily)] if scenario.crowded else []), _deaths(frame)]


def _waiting() -> None:
    solara.Text("Preparing this species. The first time, that takes about 20 seconds.", classes=["hint"])
    solara.ProgressLinear(True)


@solara.component
def Watch(session: Session, log: bool) -> None:
    """The population over its environment, on one time axis."""
    frame = session.frame.value
    scenario = frame.scenario if frame else session.scenario.value

    def fixed() -> list[Panel]:
        found = panels.exposure_panels(scenario) if scenario.timeline.concentrations.any() else []
        short = [replace(panel, y_label=panel.y_label.partition("(")[2][:-1]) for panel in found]
        return short + (
            [] if scenario.ignores_temperature else [replace(panels.temperature_panel(scenario), y_label="°C")]
        )

    environment = solara.use_memo(fixed, [scenario])
    with solara.Div(classes=["view", "filling"]):
        if frame is None:
            _waiting()
            return
        solara.Text(_status(frame), classes=["status"])
        abundance = panels.abundance_panel(scenario, frame.daily)
        if frame.control is not None:
            abundance.traces.append(Trace("dashed", frame.control.day, frame.control.abundance, "control", BLACK))
        food = [] if not scenario.physiology.has_energy_budget else [panels.food_panel(scenario, frame.daily)]
        food = [
            replace(panel, y_label=scenario.physiology.food_unit or "" if scenario.timeline.shared_food else "Scaled")
            for panel in food
        ]
        stacked, end = [replace(abundance, log_y=log), *environment, *food], scenario.settings.days
        with solara.Div(classes=["columns"]):
            with solara.Div(classes=["stack", "wide"]):
                for position, panel in enumerate(stacked):
                    last = position == len(stacked) - 1
                    weight = 2.6 if position == 0 else 1 + 0.25 * last + 0.2 * (len(panel.traces) > 1)
                    Chart(panel, end, last, weight=weight).key(f"{panel.title}{last}")
            with solara.Div(classes=["stack"]):
                for position, panel in enumerate(_side_panels(frame)):
                    Chart(panel, end if panel.x_label == panels.TIME else None).key(str(position))
        Notes(scenario.warnings)


def _measures(scenario: abm.Scenario) -> dict[str, str]:
    if not scenario.physiology.has_energy_budget:
        return {"length": "Stage number"}
    found = {"length": f"Length ({scenario.physiology.length_unit})"}
    if scenario.timeline.concentrations.any():
        return found | {"internal_concentration": f"Internal concentration ({scenario.toxicants[0].definition.unit})"}
    return found | {"biomass": f"Biomass ({scenario.physiology.biomass_unit})"}


def _cloud(frame: Frame, measure: str, label: str) -> Panel:
    traces = []
    for position, stage in enumerate(frame.scenario.physiology.stages):
        animals = frame.animals[frame.animals.stage == stage]
        traces.append(Trace("points", animals.age, animals[measure], stage, colour(position), ids=animals.id))
    if len(frame.life):
        traces.append(Trace("line", frame.life.age, frame.life[measure], f"animal {frame.followed}", BLACK))
    return Panel(f"{label.partition(' (')[0]} of each animal", "Age (d)", label, traces)


@solara.component
def Individuals(session: Session) -> None:
    """Every animal as a dot, and the life of one."""
    frame = session.frame.value

    with solara.Div(classes=["view", "filling"]):
        if frame is None or "stage" not in frame.animals:
            _waiting()
            return
        solara.Text(_status(frame), classes=["status"])
        measures, animals, life = _measures(frame.scenario), frame.animals, frame.life
        with solara.Row(classes=["runner"]):
            solara.Button(
                "Follow a young one",
                on_click=lambda: session.follow(int(animals.id.iloc[animals.age.argmin()])),
                small=True,
                disabled=animals.empty,
            )
            shown = f"Showing {len(animals):,} of {frame.agents:,} agents. Click a dot to follow that animal."
            if len(life):
                last = life.iloc[-1]
                fate = (
                    f"{last.stage}, {last.age:.1f} d old" if last.day == frame.day else f"last seen on day {last.day}"
                )
                shown += f" Animal {frame.followed}: {fate}."
            solara.Text(shown if len(animals) or len(life) else "No animals are left.", classes=["hint"])
        with solara.Div(classes=["columns"]):
            for measure, label in measures.items():
                with solara.Div(classes=["stack"]):
                    Chart(_cloud(frame, measure, label), on_pick=session.follow, weight=1.8).key(measure)
                    if len(life):
                        course = Trace("line" if len(life) > 1 else "points", life.day, life[measure], colour=BLACK)
                        Chart(
                            Panel(f"Animal {frame.followed}", panels.TIME, label, [course]),
                            frame.scenario.settings.days,
                        ).key(f"life{measure}")
