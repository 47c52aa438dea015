import asyncio
import re
import threading
import urllib.request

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


def test_inside_a_notebook_it_serves_from_a_process_of_its_own(monkeypatch):
    pages = []

    def visit(line, **_):
        if found := re.search(r"http://127.0.0.1:\d+", line):
            with urllib.request.urlopen(found[0], timeout=120) as response:
                pages.append(response.status)
            raise KeyboardInterrupt

    async def cell():
        abm.dashboard("daphnia-vessel", port=0, open_browser=False)

    monkeypatch.setattr("abm.dashboards.server.print", visit, raising=False)
    asyncio.run(cell())
    assert pages == [200]
