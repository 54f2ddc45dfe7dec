"""How large a report is, and how soon it opens in headless Chromium: python -m benchmarks.report REPORT.html"""

import shutil
import statistics
import sys
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

OPENINGS = 3
WHEN_DRAWN = """
window.drawn = new Promise((painted) =>
    new MutationObserver(() => requestAnimationFrame(() => setTimeout(() => painted(performance.now()))))
        .observe(document, { subtree: true, attributeFilter: ["data-ready"] }))
"""
TIMES = "drawn.then((last) => [performance.getEntriesByName('first-contentful-paint')[0].startTime, last])"


def opening_seconds(browser: Browser, report: Path) -> list[float]:
    """Until the first screen shows, and until every table and chart is painted, with nothing cached."""
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.add_init_script(WHEN_DRAWN)
        page.goto(report.resolve().as_uri())
        page.wait_for_selector("body[data-ready]")
        return [milliseconds / 1000 for milliseconds in page.evaluate(TIMES)]


def main(report: Path) -> None:
    with sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking"]
        )
        openings = [opening_seconds(browser, report) for _ in range(OPENINGS)]
    first, charts = map(statistics.median, zip(*openings, strict=True))
    size = report.stat().st_size / 1e6
    print(f"{size:.1f} MB; first screen {first:.1f} s; every chart {charts:.1f} s")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
