import numpy as np
import pandas as pd
import pytest

import abm
from abm.files.bioassay_layouts import read_bioassay


def test_byom_files_are_joined_by_their_treatment_labels(data):
    assay = read_bioassay(sorted((data / "bioassay").glob("daphnia_fluoranthene*")))
    assert ([each.levels for each in assay.treatments], assay.unit) == ([(0,), (0.213,), (0.426,), (0.853,)], "µM")
    (young,) = (each for each in assay.courses if each.endpoint == "offspring" and each.treatment.name == "control")
    assert (young.values[4], young.animals[4]) == (pytest.approx(33 / 20), 20)


def test_morse_offspring_are_per_living_female(tmp_path):
    (tmp_path / "morse.csv").write_text("conc,time,Nsurv,Nrepro,replicate\n0,0,10,0,1\n0,5,10,50,1\n0,9,6,80,1\n")
    survival, young = read_bioassay([tmp_path / "morse.csv"]).courses
    assert (survival.values.tolist(), young.values.tolist()) == ([10, 10, 6], [0, 5, 15])


def test_the_earthworm_weights_give_the_papers_sizes(data, tmp_path):
    result = abm.fit(data / "individuals" / "lumbricus_rubellus_copper_growth.csv", "lumbricus", modes=["assimilation"])
    names = ["maximum_size", "assimilation_size_low", "assimilation_size_middle", "assimilation_size_high"]
    assert [result.parameters[name].value for name in names] == pytest.approx([12.31, 11.88, 10.54, 8.52], rel=0.1)
    fitted = abm.load_scenario("lumbricus-copper", {"species": result.save(tmp_path / "fit") / "species.toml"})
    assert fitted.traits.body.assimilation_size_high == result.parameters["assimilation_size_high"].value


@pytest.mark.slow
def test_the_thesis_series_give_the_thesis_animal(data, tmp_path):
    rows = pd.read_csv(data / "individuals" / "Folsomia_candida_series.csv").query("series.str.match('t[LN]_f')")
    lengths = rows.series.str[1] == "L"
    long = {
        "day": rows.x,
        "food": rows.series.str[-2:],
        "length": 10 * rows.y.where(lengths),
        "cumulative_offspring": rows.y.mask(lengths),
    }
    pd.DataFrame(long).to_csv(tmp_path / "thesis.csv", index=False)
    found = {name: each.value for name, each in abm.fit(tmp_path / "thesis.csv", "debkiss").parameters.items()}
    assert [found["kappa"], found["food_f2"], found["food_f3"]] == pytest.approx([0.777, 0.848, 0.755], rel=0.1)
    assert found["kappa"] * found["maximum_assimilation"] / found["maintenance_rate"] == pytest.approx(
        0.777 * 0.0607 / 0.066, rel=0.1
    )


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["daphnia_fluoranthene*", "folsomia_cadmium*", "cadmium1.csv"])
def test_real_life_cycle_tests(data, pattern):
    result = abm.fit(sorted((data / "bioassay").glob(pattern)), "debtox2019")
    assert min(score["nse"] for score in result.goodness.values()) > 0.75
    assert any("cannot be identified" in note for note in result.warnings) == (pattern == "cadmium1.csv")


@pytest.mark.parametrize(
    ("model", "x", "curve", "expected"),
    [
        (
            "log-logistic",
            np.geomspace(1, 1000, 30),
            lambda x: 1 + 57 / (1 + (x / 110) ** 1.9),
            {"ec50": 110, "slope": 1.9, "upper": 58},
        ),
        (
            "seasonal",
            np.arange(730),
            lambda x: 10.7 + 10.4 * np.cos(2 * np.pi * (x - 207) / 365.25),
            {"amplitude": 10.4, "warmest_day": 207},
        ),
        ("degree-days", np.linspace(10, 25, 12), lambda x: 130 / (x - 8), {"threshold": 8, "degree_days": 130}),
        (
            "piecewise-linear",
            np.linspace(10, 30, 21),
            lambda x: 1 / ((np.minimum(x, 24) - 8) / 130 - 0.01 * np.maximum(0, x - 24)),
            {"optimum": 24, "decline": 0.01},
        ),
    ],
)
def test_small_curves_are_recovered(tmp_path, model, x, curve, expected):
    np.savetxt(
        tmp_path / "points.txt", np.column_stack([x, curve(x) * np.random.default_rng(1).lognormal(0, 0.005, len(x))])
    )
    found = abm.fit(tmp_path / "points.txt", model).parameters
    assert {name: found[name].value for name in expected} == pytest.approx(expected, rel=0.03)


def test_weibull_survival_is_recovered(tmp_path):
    lives, days = 100 * np.random.default_rng(1).weibull(3.4, 2000), np.arange(0, 200, 10)
    pd.DataFrame({"day": days, "survivors": (lives[:, None] > days).sum(axis=0)}).to_csv(
        tmp_path / "lives.csv", index=False
    )
    result = abm.fit(tmp_path / "lives.csv", "weibull")
    assert result.parameters["shape"].low < 3.4 < result.parameters["shape"].high
    assert result.derived["scale"].low < 100**-3.4 < result.derived["scale"].high
