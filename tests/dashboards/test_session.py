import threading

from abm.dashboards.session import Session

import abm


def test_closing_stops_the_live_run_and_every_job():
    session = Session(abm.load_scenario("daphnia-vessel", {"days": 5000, "replicates": 2000}))
    before, begun = set(threading.enumerate()), threading.Event()

    def long_job(progress):
        return abm.run(session.scenario.value, progress=lambda share: (begun.set(), progress(share)))

    session.reset()
    session.play()
    session.jobs["sweep"].start(long_job)
    begun.wait()
    session.close()
    for thread in set(threading.enumerate()) - before:
        thread.join()
    assert session.frame.value.day < 5000
    assert session.jobs["sweep"].result.value is None
