import shutil

import pytest

import syncbus
from tests.report.towns import SETTINGS, oddly_named_town

BROWSERS = ("chromium", "chromium-browser", "google-chrome")


@pytest.fixture(scope="package")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        pytest.skip("no browser: install chromium to test the report")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(
            executable_path=path, chromium_sandbox=False, args=["--disable-background-networking"]
        )
        yield launched
        launched.close()


@pytest.fixture
def open_page(browser):
    """Opens a file with no network. The test fails if the page logs an error or asks for anything else."""
    context, faults = browser.new_context(offline=True), []

    def opened(path, width=1280, scripted=True):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        context.route("**/*", lambda route: _local_only(route, path, faults))
        page.goto(path.as_uri())
        if scripted:
            page.wait_for_selector("body[data-ready]")
        return page

    yield opened
    context.close()
    assert faults == []


def _local_only(route, path, faults):
    if route.request.url == path.as_uri():
        route.continue_()
    else:
        faults.append(route.request.url)
        route.abort()


@pytest.fixture(scope="package")
def odd_run(tmp_path_factory):
    """The source and the result of a run on a town small enough to follow by hand."""
    folder = tmp_path_factory.mktemp("odd")
    source = oddly_named_town().save(folder / "town.zip")
    return source, syncbus.optimize(source, folder / "out", SETTINGS)
