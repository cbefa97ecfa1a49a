"""How quick the review station is on three days of EEG: `python tools/benchmark_review.py`.

The folder has 72 hours of simulated signal on 8 channels, which is 1.8 GB, and 500 events. The page
is open in headless Chromium. Needs Linux.
"""

import argparse
import statistics
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from playwright.sync_api import Browser, Page

from rigs.browser import chromium, serving, usage
from rigs.three_days import write_three_days

LIMITS = {"open": 3.0, "turn a page": 0.1, "jump to an event": 0.1}  # s, of the median
LIMIT_MB = 300

_PATIENCE_MS = 900_000
_MOVES = 30
_READY = "body:has(#traces[data-start]):has(#overview[data-span]):has(#list .unreviewed)"
# From a key to the frame that has the new page on it, in seconds.
_PRESS = """key => new Promise((resolve) => {
  const [before, began] = [traces.dataset.start, performance.now()];
  new MutationObserver((_, observer) => {
    if (traces.dataset.start === before) return;
    observer.disconnect();
    requestAnimationFrame(() => resolve((performance.now() - began) / 1000));
  }).observe(traces, { attributes: true });
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
})"""


def new_page(browser: Browser) -> Page:
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(_PATIENCE_MS)
    page.add_init_script("sessionStorage.reviewer = 'AB'")
    return page


def confirm_and_compare(page: Page) -> None:
    """Returns once the whole record has been searched for what is like the first event."""
    page.click("#list .unreviewed .show")
    page.get_by_role("button", name="Confirm", exact=True).click()
    page.wait_for_selector("#list .confirmed")
    page.click("[data-tab=next]")
    page.wait_for_selector("#list:not(:has-text('Still measuring')) .suggestion")
    page.click("[data-tab=events]")


def measure(folder: Path, browser: Browser, repeats: int) -> tuple[dict[str, list[float]], float]:
    with serving("review", folder) as (server, address), new_page(browser) as page:
        page.goto(address)
        confirm_and_compare(page)
        peak, cpu = usage(server.pid)
        print(f"The first opening measured the spectra behind the page, in {cpu:.0f} s of CPU.")
    times = defaultdict(list)
    for _ in range(repeats):
        with new_page(browser) as page:
            start = time.perf_counter()
            with serving("review", folder) as (server, address):
                page.goto(address)
                page.wait_for_selector(_READY)
                times["open"].append(time.perf_counter() - start)
                times["open, the server's CPU"].append(usage(server.pid)[1])
                confirm_and_compare(page)
                for name, key in (("turn a page", "ArrowRight"), ("jump to an event", "n")):
                    for _ in range(_MOVES):
                        time.sleep(0.15)  # A quick reader turns five pages a second.
                        times[name].append(page.evaluate(_PRESS, key))
                peak = max(peak, usage(server.pid)[0])
    return times, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="make the folder here, only once")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        folder = arguments.keep or Path(scratch, "cot")
        if not folder.exists():
            write_three_days(folder, with_signal=True)
        times, peak = measure(folder, browser, arguments.repeats)
    for name, seconds in times.items():
        figures = f"median {statistics.median(seconds):.3f} s, worst {max(seconds):.3f} s"
        limit = f" (limit {LIMITS[name]:g} s)" if name in LIMITS else ""
        print(f"{name:23} {figures} of {len(seconds)}{limit}")
    print(f"{'memory':23} {peak:.0f} MB at the peak (limit {LIMIT_MB} MB)")
    missed = [name for name, limit in LIMITS.items() if statistics.median(times[name]) > limit]
    if missed := missed + ["memory"] * (peak > LIMIT_MB):
        raise SystemExit(f"missed: {', '.join(missed)}")


if __name__ == "__main__":
    main()
