"""Printed results of Gergs, Preuss and Palmqvist (2014), with the paper's own rules and values."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from abm.experiments.replicates import simulate
from abm.experiments.work import Work
from abm.physiology.life import follow
from abm.physiology.model import Conditions, Effect
from abm.published.claim import Claim, Paper, setup
from abm.scenario.scenario import load_scenario

RATIONS = {"high": 1.3, "low": 0.5}  # mg C on a weekday; Friday's is three times that
_PAPER = {"version": "paper"}


def vessel_at(food: str) -> dict[str, Any]:
    """The changes that turn `daphnia-vessel` into the paper's experiment at one of its food levels."""
    week = [RATIONS[food]] * 4 + [3 * RATIONS[food], 0, 0]
    return {"days": 42, "environment": {"volume_ml": 900, "food": {"ration": week, "renew_every": 7}}}


def _peak(food: str, hypothesis: str, work: Work) -> float:
    changes = {**vessel_at(food), "replicates": 20, "options": {**_PAPER, "hypothesis": hypothesis}}
    return float(simulate(load_scenario("daphnia-vessel", changes), work).abundance.mean(axis=0).max())


def daphnid_crowding(work: Work) -> Iterator[Claim]:
    """The worked example, birth, starvation and the effect of crowding."""
    paper, model = Paper("Gergs et al. 2014"), setup("daphnia", {"options": {**_PAPER, "hypothesis": "H3"}})
    physiology, p = model.physiology, model.traits.body
    length = 1.7 * p.shape
    animal = physiology.state(length, length**3, 0.5 * length**3 / p.conductance)
    plastic, plain = (
        physiology.appetite(animal, Conditions(20.0, 1.0), Effect(), each)
        for each in (p, p._replace(plastic_filter=False))
    )
    yield paper.number("Factor on ingestion by plasticity, at 1.7 mm and e = 0.5", 2, plastic / plain, 0.25)

    ages = np.linspace(0, 40, 1601)
    fed = follow(physiology, model.traits, model.first_conditions, ages)
    small, large = (
        follow(
            physiology, model.traits, Conditions(20.0, 0.0), ages, fed.states[np.searchsorted(ages, age)]
        ).survival.sum()
        * ages[1]
        for age in (1, 14)
    )
    yield paper.statement(
        "Unfed, 1 and 14 days old",
        "the large live longer",
        f"{small:.1f} and {large:.1f} d",
        large > small,
        "a longer life",
    )

    high, low = (1 - _peak(food, "H3+H6", work) / _peak(food, "H3", work) for food in RATIONS)
    yield paper.statement(
        "Crowding (H6) at high food", "damps the overshoot", f"peak {high:.0%} lower", high > 0.1, "over 10%"
    )
    yield paper.statement(
        "Crowding (H6) at low food", "matters little", f"peak {low:.0%} lower", abs(low) < min(0.1, high), "under 10%"
    )
    for quantity, printed in (
        ("NSE of ten hypotheses at two food levels", "-14.8 to 0.99"),
        ("NSE of growth and reproduction", "0.975 and 0.983"),
    ):
        yield Claim(
            paper.source,
            quantity,
            printed,
            None,
            "not-recovered",
            "needs observations that are not part of this package",
        )
