"""The page."""

import warnings
from importlib import resources

import solara
import solara.lab

import abm
from abm.report.chart import BLUE

from . import server
from .asking import Experiment, Theory
from .session import Session
from .sidebar import Sidebar
from .watching import Individuals, Transport, Watch

VIEWS = ("Watch", "Individuals", "Theory", "Experiment")
_STYLE = resources.files("abm.dashboards").joinpath("style.css").read_text(encoding="utf-8")

warnings.simplefilter("ignore", abm.ScenarioWarning)  # the page shows them
warnings.filterwarnings("ignore", "Cookies with samesite")  # about embedding, which is not done


@solara.component
def Page() -> None:
    """One tab's dashboard."""
    session = solara.use_memo(lambda: Session(abm.load_scenario(next(iter(server.opening), "daphnia-pulse"))), [])
    log = solara.use_reactive(False)
    view, scenario = session.view.value, session.scenario.value

    def begin() -> object:
        solara.lab.theme.themes.light.primary = BLUE
        session.reset()
        return session.close

    def show(position: int) -> None:
        session.view.set(position)
        session.draw()

    solara.use_effect(begin, [])
    solara.use_effect(lambda: log.set(not scenario.interacting), [scenario.name])
    with solara.Div(classes=["page"]):
        solara.Title("ecotox-abm")
        solara.Style(_STYLE)
        Sidebar(session)
        with solara.Div(classes=["main"]):
            with solara.Div(classes=["top"]):
                solara.v.Tabs(
                    v_model=view, on_v_model=show, height=40, children=[solara.v.Tab(children=[name]) for name in VIEWS]
                )
                solara.Text(scenario.settings.title or scenario.name, classes=["question"])
            if view < 2:
                Transport(session, log)
            [
                lambda: Watch(session, log.value),
                lambda: Individuals(session),
                lambda: Theory(session),
                lambda: Experiment(session),
            ][view]()


@solara.component
def Layout(children: list[object]) -> None:
    """No frame around the page."""
    solara.Div(children=children)
