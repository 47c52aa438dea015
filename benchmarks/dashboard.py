"""Frames per second and the delays of Pause and Cancel. Run with: python -m benchmarks.dashboard."""

import time

from benchmarks.browser import chromium, served

# Mortality is set to balance births, so that the population stays at this size.
_STEADY = ("days=2000", "max_agents=500000", "parameters.h0=0.3636", "exposure.factor=0.001")
_COUNT_FRAMES = """() => new Promise((done) => {
    let frames = 0, last = "";
    const began = performance.now();
    (function look() {
        const now = document.querySelector(".status").textContent;
        frames += now !== last;
        last = now;
        performance.now() - began < 5000 ? requestAnimationFrame(look) : done((frames - 1) / 5);
    })();
})"""


def main(founders: int, views: tuple[str, ...]) -> None:
    """Print the figures for live views. The population and its control each settle at 30% of the founders."""
    settings = (*_STEADY, f"start.juvenile={founders}")
    with (
        served("daphnia-pulse", *(word for each in settings for word in ("--set", each))) as address,
        chromium() as browser,
    ):
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        page.goto(address)
        for view in views:
            page.get_by_role("tab", name=view).click(timeout=90_000)
            page.locator("canvas").first.wait_for(timeout=90_000)
            page.get_by_role("button", name="Play").click()
            time.sleep(2)
            rate, began = page.evaluate(_COUNT_FRAMES), time.perf_counter()
            page.get_by_role("button", name="Pause").dispatch_event("click")
            page.wait_for_function("document.querySelector('.transport button').textContent.includes('Play')")
            delay = time.perf_counter() - began
            print(f"{view}: {rate:.1f} frames/s, Pause answers in {delay:.2f} s ({page.inner_text('.status')})")
        page.get_by_role("tab", name="Experiment").click()
        page.get_by_role("button", name="Assess the risk").click()
        time.sleep(3)
        began = time.perf_counter()
        page.get_by_role("button", name="Cancel").dispatch_event("click")
        page.get_by_text("Cancelled.").wait_for()
        print(f"Cancel answers in {time.perf_counter() - began:.2f} s")


if __name__ == "__main__":
    main(4000, ("Animals",))
    main(380_000, ("Watch", "Individuals", "Animals"))
