"""A whole service change on the demo town, from an empty start to the feed, in a browser and through the command."""

import logging
import re
import subprocess
import threading
import tomllib
from contextlib import contextmanager
from dataclasses import replace
from logging.handlers import BufferingHandler

import pytest
import uvicorn

from benchmarks.workbench import SHIFTS, change
from flows.demo_town import demo_town
from flows.workbench.app import workbench_app
from flows.workbench.serving import _listening
from pipeline.gtfs.feed import read_feed
from pipeline.gtfs.writer import write_zip
from pipeline.workbench.folder import WorkFolder
from pipeline.workbench.session import Session
from tests.conftest import CHECKOUT
from tests.export.printed import read_calls
from tests.export.test_report import text
from tests.odd_town import ARABIC, FORMULA, MARKUP, SCRIPT, oddly_named_town
from tests.processes import PATIENCE_SECONDS, environment, python, started, wait_for
from tests.town import Town

AUDIT = CHECKOUT.parent / "shared" / "tools" / "audit.py"
QUICK = "[search]\neffort = 0.2\nprocesses = 1\naccept_late_percent = 5\n"
MOST_TABS = 200
LABEL_PIXELS = 170
ON_THE_LINE = "(path) => DOMPoint.fromPoint(path.getPointAtLength(20)).matrixTransform(path.getScreenCTM()).toJSON()"
IS_IDLE = "() => !document.body.dataset.busy && !document.querySelector('#work:not([hidden]), .seeking')"


@contextmanager
def served_by(command, folder, **more):
    """The address of a process that is killed on the way out."""
    log, command = folder / "server.log", [*command, "open", "--no-browser", "--config", "quick.toml"]
    with started(command, folder, environment(folder, **more), log) as server:
        wait_for(lambda: "Ctrl-C" in log.read_text() or server.poll() is not None)
        yield re.search(r"http\S+", log.read_text())[0]
        server.kill()
    assert "Traceback" not in log.read_text()


@contextmanager
def served_here(session):
    """The same from a thread, which spares the seconds in which a process loads the libraries and the kernels."""
    server = uvicorn.Server(uvicorn.Config(workbench_app(session, "token"), log_config=None, lifespan="off", ws="none"))
    logged = BufferingHandler(10_000)
    logging.root.addHandler(logged)
    with _listening(0) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}/token/"
        finally:
            server.should_exit = True
            thread.join()
            logging.root.removeHandler(logged)
    assert [each.exc_info for each in logged.buffer if each.exc_info] == []


@contextmanager
def page_at(browser, server):
    """The page may ask no other server, and may log no error."""
    faults = []
    with server as address, browser.new_context(viewport={"width": 1366, "height": 700}) as context:
        context.set_default_timeout(1000 * PATIENCE_SECONDS)
        context.route(
            re.compile(f"^(?!{re.escape(address)})"), lambda route: (faults.append(route.request.url), route.abort())
        )
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.goto(address)
        yield page
    assert faults == []


def workbench(browser, folder, command=None, settings="", **more):
    (folder / "quick.toml").write_text(QUICK + settings)
    if command:
        return page_at(browser, served_by(command, folder, **more))
    return page_at(browser, served_here(Session(WorkFolder(folder / "workbench", folder / "quick.toml"))))


def settled(page):
    page.wait_for_selector("body.app[data-ready]")
    page.wait_for_function(IS_IDLE)
    assert page.is_hidden("#fault"), text(page, "#fault")


class Pointer:
    def __init__(self, page):
        self.page = page

    def press(self, selector):
        self.page.locator(selector).first.click()
        settled(self.page)

    def choose(self, selector, words):
        self.page.select_option(
            selector,
            self.page.locator(f"{selector} option", has_text=re.compile(f"^{words}")).first.get_attribute("value"),
        )

    def enter(self, selector, words, button):
        self.page.fill(selector, words)
        self.press(button)

    def open_the_worst(self):
        self.press("#map .rank:text-is('1')")

    def move_the_morning(self):
        """Brush the trips of the chart's first hour, and drag one of them by four minutes of its three hours."""
        chart = self.page.locator("#route-chart").bounding_box()
        x, y, width = chart["x"] + LABEL_PIXELS, chart["y"], chart["width"] - LABEL_PIXELS
        self.drag(x + 1, y + 12, width / 3 - 2)
        grip = self.page.locator(".trip.selected .grip").first
        at = grip.evaluate(ON_THE_LINE)
        self.drag(at["x"], at["y"], 4 * width / 180)
        settled(self.page)

    def drag(self, x, y, pixels):
        self.page.mouse.move(x, y)
        self.page.mouse.down()
        self.page.mouse.move(x + pixels, y, steps=3)
        self.page.mouse.up()

    def undo(self):
        self.press("#undo")


class Keyboard:
    def __init__(self, page):
        self.page, self.keys = page, page.keyboard

    def reach(self, selector):
        target = self.page.locator(selector).first
        for _ in range(MOST_TABS):
            where = target.evaluate("(target) => target.compareDocumentPosition(document.activeElement)")
            if not where:
                return
            self.keys.press("Shift+Tab" if where & 4 else "Tab")
        pytest.fail(f"Tab does not lead to {selector}")

    def press(self, selector, key="Enter"):
        self.reach(selector)
        self.keys.press("Space" if "input" in selector else key)
        settled(self.page)

    def choose(self, selector, words):
        self.reach(selector)
        self.keys.type(words)

    def enter(self, selector, words, _):
        self.reach(selector)
        self.keys.press("Control+a")
        self.keys.type(words)
        self.keys.press("Enter")
        settled(self.page)

    def open_the_worst(self):
        self.press("#spots .spot")

    def move_the_morning(self):
        self.choose("#select-from", "07")
        self.choose("#select-until", "08")
        self.enter("#move-minutes", "3", None)
        self.reach("#move")
        self.keys.press("+")
        settled(self.page)

    def undo(self):
        self.keys.press("Control+z")
        settled(self.page)


def tab(name):
    return f"#tabs [data-tab={name}]"


@pytest.mark.parametrize(
    ("hand", "killed"), [(Pointer, python("-m", "flows.cli")), (Keyboard, None)], ids=["pointer", "keys"]
)
def test_a_whole_service_change_with_a_restart_in_the_middle(browser, tmp_path, hand, killed):
    decisions = tmp_path / "workbench" / "decisions.toml"
    with workbench(browser, tmp_path, killed) as page:
        user = hand(page)
        user.press("#demo")
        user.press(tab("route"))
        user.choose("#timetable-route", "1")
        user.move_the_morning()
        (line,) = tomllib.loads(decisions.read_text())["trips"]
        assert (line["route"], line["between"], line["shift_minutes"]) == ("1", "07:03-07:43", 4)
        assert "Layover" in text(page, "#effect-rules")
        user.press("#effect-rules .primary")
        user.press(".offer .primary")
        assert "Keeps every rule" in text(page, "#effect-rules")

        user.press(tab("network"))
        user.open_the_worst()
        user.press(".way .primary")
        user.press("#effect-lines .made .choice")
        page.wait_for_selector("#hub .chosen .change.today")
        assert text(page, "#zone-name") == "Harbour"
        page.go_back()
        assert page.is_visible("#map")

        user.press(tab("variants"))
        user.enter("#variant-name", "By hand", "#keep-form button")
        user.press(tab("setup"))
        user.press("#frozen input[value='2']")
        user.press(tab("proposals"))
        user.press("#plan")
        gain, proposals = text(page, "#plan-gain"), page.locator(".proposal > .choice").all_text_contents()

    with workbench(browser, tmp_path) as page:
        user = hand(page)
        settled(page)
        user.press(tab("proposals"))
        assert (text(page, "#plan-gain"), page.locator(".proposal > .choice").all_text_contents()) == (gain, proposals)
        user.press(".proposal .leave")
        user.undo()
        user.press(".proposal .take")
        assert float(text(page, "#plan-gain").split()[0]) > float(gain.split()[0])
        user.press(tab("variants"))
        page.wait_for_selector("#comparison .choice")
        user.press(tab("hand-on"))
        user.press("#write")
        with page.expect_download() as download:
            user.press("#results a[download='gtfs.zip']")
        download.value.save_as(tmp_path / "new.zip")

    calls = read_calls(tmp_path / "new.zip").query("route == '1' and monday == '1' and stop_name == 'North Heights'")
    assert {7 * 60 + 7, 7 * 60 + 27, 7 * 60 + 47} <= set(calls.leaves)
    assert tomllib.loads((tmp_path / "quick.toml").read_text())["search"]["effort"] == 0.2
    if not AUDIT.exists():
        pytest.skip(f"the second opinion {AUDIT} is not here")
    # The audit knows no duties, and takes their new times for a stray change. It sees both feeds without them.
    feeds = [
        without_duties(demo_town(), tmp_path / "before.zip"),
        without_duties(tmp_path / "new.zip", tmp_path / "after.zip"),
    ]
    audit = subprocess.run(python(AUDIT, *feeds), capture_output=True, text=True)
    assert audit.returncode == 0, audit.stdout + audit.stderr


def without_duties(source, path):
    feed = read_feed(source)
    write_zip(replace(feed, files={name: raw for name, raw in feed.files.items() if name != "run_events.txt"}), path)
    return path


def test_the_benchmarks_moves_undo_each_other(browser, tmp_path):
    """A minute later, the first bus of route 1 leaves in the next hour, and after the first of the other direction.

    Route 2 runs only on Sundays, when route 1 has other times.
    """
    town = Town(A=(0, 0), B=(3000, 0)).service("week", "1111110").service("sun", "0000001")
    town.trip("out", "1", "A 05:59, B 06:19", "week", direction_id=0)
    town.trip("back", "1", "B 05:59:30, A 06:20", "week", direction_id=1)
    town.trip("late", "1", "A 10:00, B 10:20", "sun", direction_id=0).trip("two", "2", "B 10:30, A 10:50", "sun")
    with workbench(browser, tmp_path) as page:
        page.set_input_files("#feed-file", town.save(tmp_path / "town.zip"))
        settled(page)
        page.click(tab("route"))
        moved = []
        for number in (0, 5, 10, 15):
            change(page, number)
            moved.append(page.evaluate(SHIFTS))
    assert moved == [[1], [1, 1], [1], []]


def test_an_installed_wheel_takes_a_dropped_feed_whose_names_stay_text_in_two_tabs(browser, installed, tmp_path):
    with workbench(browser, tmp_path, [installed / "syncbus"], PYTHONPATH="") as page:
        page.set_input_files("#feed-file", {"name": "notes.zip", "mimeType": "application/zip", "buffer": b"no zip"})
        assert "notes.zip" in text(page, "#fault:visible")
        page.set_input_files("#feed-file", oddly_named_town().save(tmp_path / "town.zip"))
        settled(page)
        other, user = page.context.new_page(), Pointer(page)
        other.goto(page.url)
        user.press(tab("hub"))
        user.press(f".lane .choice:has-text('{FORMULA}')")
        user.enter("#move-minutes", "-4", "#move")
        line = text(other, "#effect-lines .made .choice")
        assert line.startswith(f"{FORMULA} to {MARKUP} at {SCRIPT}Missed by 3 min → 1 min to spare8 arrivals")
        assert ARABIC in text(page, "#hub")
