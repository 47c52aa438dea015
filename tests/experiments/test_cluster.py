"""A Dask cluster gives what this machine gives."""

import pytest
from distributed import Client, LocalCluster

import abm

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("cluster")]


@pytest.fixture(scope="module")
def executor():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        yield client.get_executor(pure=False)


def test_margins_of_several_profiles(executor, tmp_path):
    for name, peak in (("a.csv", 0.3), ("b.csv", 0.1)):
        (tmp_path / name).write_text(f"day,conc\n0,0\n5,{peak}\n9,0\n40,0\n")
    given = {"profiles": sorted(tmp_path.glob("*.csv")), "draws": 2}
    here = abm.margin("daphnia-food-limited", workers=1, **given).to_dict()
    assert abm.margin("daphnia-food-limited", executor=executor, **given).to_dict() == here


def test_an_assessment_in_soil(executor):
    given = ("lumbricus-field", {"days": 365, "start.settle_days": 365})
    here = abm.assess(*given, replicates=2, workers=1).to_dict()
    assert here["highest_rate_g_ha"]["value"] > 0
    assert abm.assess(*given, replicates=2, executor=executor).to_dict() == here


def test_a_population_fit(executor, tmp_path):
    (tmp_path / "counts.csv").write_text("day,total\n0,20\n4,20\n8,60\n12,420\n")
    table = {"species": "daphnia-debtox", "days": 12, "start": {"juvenile": 20}}
    table["record"] = {"observations": {"file": str(tmp_path / "counts.csv")}}
    given = {"model": "population", "free": ["maximum_reproduction"], "rounds": 5}
    here = abm.fit([table], workers=1, **given).to_dict()
    assert abm.fit([table], executor=executor, **given).to_dict() == here
