import numpy as np
import pytest

import abm
from abm.environment.curve import Curve
from abm.physiology import Conditions
from abm.physiology.life import follow


def reference_treatments(folder):
    for name in ("Var1", "Var2"):
        profile = np.loadtxt(folder / f"Data_exposure_profile_Dmagna_TFS_{name}.txt")
        yield from ((1.0, Curve(profile[:, 0], profile[:, column])) for column in (1, 1, 2, 3, 4))
    levels = np.loadtxt(folder / "Data_exposure_profile_Dmagna_TFS_Cst.txt")[0]
    yield from ((0.88, Curve(np.zeros(1), levels[[column]])) for column in (1, 1, 2, 3, 4, 5, 6))


@pytest.mark.parametrize("series", range(17))
def test_jagers_reference_output(scenario, data, series):
    folder, setup = data / "debtox2019", scenario("debtox2019", exposure={}, options__peak_length=True)
    food, exposure = list(reference_treatments(folder))[series]
    ages = np.linspace(0, 22, 8801)
    life = follow(
        setup.physiology, setup.traits, Conditions(20.0, food, (exposure.mean(ages),)), ages, until_dead=False
    )
    # The reference reports young three days after they were made.
    for name, values, delay in (
        ("length", life.length, 0),
        ("damage", life.internal, 0),
        ("surv", life.survival, 0),
        ("repro", life.offspring, 3),
    ):
        days, expected = np.loadtxt(folder / f"test_{name}.txt")[:, [0, 1 + series]].T
        assert np.interp(days - delay, ages, values) == pytest.approx(expected, abs=1e-3 * expected.max() + 1e-12)


def test_the_pouch_delays_young_without_losing_any(scenario):
    ages = np.linspace(0, 30, 601)
    made, born = (
        follow(each.physiology, each.traits, each.first_conditions, ages).offspring
        for each in (scenario("debtox2019", parameters__Tbp=delay) for delay in (0, 3))
    )
    assert born[60::10] == pytest.approx(made[:-60:10], abs=1e-8)
    assert born[60:] == pytest.approx(made[:-60], abs=1e-3 * made[-1])


def test_an_unfed_animal_shrinks_at_the_starvation_rate_and_stops_at_half_its_birth_length(scenario):
    setup = scenario("debtox2019", environment__food=0, start={"adult": {"count": 1, "length": 4}})
    life = follow(
        setup.physiology, setup.traits, setup.first_conditions, np.linspace(0, 30, 3001), setup.start.states[0]
    )
    assert life.length == pytest.approx(np.maximum(4 * np.exp(-0.1106 / 0.64 * life.age), 0.9676 / 2), rel=1e-5)
    assert life.offspring[-1] == 0


def test_feedbacks_give_the_steady_damage_of_their_closed_form(scenario):
    setup = scenario(
        "debtox2019",
        exposure__concentration=1,
        environment__food=0.8,
        options__feedbacks="uptake+dilution+reproduction",
    )
    life = follow(setup.physiology, setup.traits, setup.first_conditions, np.linspace(0, 200, 4001))
    eggs = 16.69 * ((0.8 * 4.614) ** 3 - 2.42**3) / (4.614**3 - 2.42**3)
    assert life.internal[-1] == pytest.approx(2.06 / 0.8 / (2.06 + 0.02 * eggs), rel=1e-6)


@pytest.mark.slow
def test_agents_agree_with_theory():
    for changes in ({}, {"exposure.pulses": None, "exposure.concentration": 8}):
        rows = abm.check("debtox2019-pulse", changes).comparisons.query(
            "method != 'matrix' and verdict != 'not-applicable'"
        )
        assert set(rows.verdict) == {"agrees"}
