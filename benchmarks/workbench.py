"""How soon the workbench answers in headless Chromium, and its memory: python -m benchmarks.workbench FEED [CHANGES]

Each change moves three hours of another route by a minute, on top of the changes before it. The clock runs from the
click to the painted figures. Every twenty changes undo each other, so planning starts from today.
"""

import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from playwright.sync_api import Page, sync_playwright

KEPT_CHANGES = 10
IS_IDLE = "() => !document.body.dataset.busy && document.getElementById('work').hidden"
SHIFTS = "async () => (await (await fetch('state')).json()).shifts.minutes"
TIMED_CLICK = """async (id) => {
    const began = performance.now();
    document.getElementById(id).click();
    while (document.body.dataset.busy) await new Promise((go) => setTimeout(go));
    await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
    return (performance.now() - began) / 1000;
}"""


def change(page: Page, number: int) -> float:
    """After ten routes the same ones come again, at other hours or the other way."""
    page.select_option("#day", index=0)  # A route that does not run on it opens another day, which would stay.
    routes = page.locator("#timetable-route option").count()
    page.select_option("#timetable-route", index=number % KEPT_CHANGES * routes // KEPT_CHANGES)
    hours = page.locator("#select-from option").count()
    first = number // (2 * KEPT_CHANGES) % max(hours - 3, 1)
    page.select_option("#select-from", index=first)
    page.select_option("#select-until", index=min(first + 2, hours - 1))
    return page.evaluate(TIMED_CLICK, "move-earlier" if number // KEPT_CHANGES % 2 else "move-later")


def planning_seconds(page: Page) -> float:
    began = time.perf_counter()
    page.evaluate(TIMED_CLICK, "plan")
    page.wait_for_function(IS_IDLE)
    return time.perf_counter() - began


def measure(page: Page, server: psutil.Process, changes: int) -> None:
    began = time.perf_counter()
    page.wait_for_selector("body.app[data-ready]")
    print(f"opening: {time.perf_counter() - began:.1f} s")
    page.click("[data-tab=route]")
    seconds, used = [], sum(server.cpu_times()[:2])
    for number in range(1, changes + 1):
        seconds.append(change(page, number - 1))
        if number % (2 * KEPT_CHANGES) == 0:
            assert not page.evaluate(SHIFTS), "the changes have not undone each other"
        if number == KEPT_CHANGES or number % 100 == 0:
            print(f"memory after {number} changes: {server.memory_info().rss / 1e6:.0f} MB")
    cpu = (sum(server.cpu_times()[:2]) - used) / changes
    slow = statistics.quantiles(seconds, n=20)[-1]
    print(f"a change: median {statistics.median(seconds):.2f} s, 95% within {slow:.2f} s; the server's CPU {cpu:.2f} s")
    page.click("[data-tab=proposals]")
    print(f"planning: {planning_seconds(page):.1f} s")
    for answer, place in (("take", 0), ("leave", 1)):
        page.locator(f".proposal .{answer}").nth(place).click()
        page.wait_for_function(IS_IDLE)
    print(f"planning the rest, with one proposal taken and one left: {planning_seconds(page):.1f} s")


def main(feed: Path, changes: int = 500) -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        command = [sys.executable, "-m", "flows.cli", "open", str(feed), "--folder", folder, "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout
                address = re.findall(r"http\S+", server.stdout.readline())[0]
                arguments = ["--disable-background-networking"]
                browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=arguments)
                page = browser.new_page(viewport={"width": 1366, "height": 700})
                page.set_default_timeout(0)
                page.goto(address)
                measure(page, psutil.Process(server.pid), changes)
            finally:
                server.terminate()


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
