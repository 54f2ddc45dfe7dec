"""The process that hands out the tests reads this file too, so fixtures import the product only when they run."""

import filecmp
import gc
import os
import shutil
import ssl
import subprocess
import sys
import sysconfig
from contextlib import chdir
from functools import lru_cache
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import syncbus
from flows.demo_town import demo_town
from tests.web import web_site

os.environ.update(DO_NOT_TRACK="1", PREFECT_SERVER_ANALYTICS_ENABLED="false")
os.environ.update(SYNCBUS_TODAY="2026-01-01")  # Past dates do not count, and no test may depend on when it runs.

gc.set_threshold(100_000)  # Imports make many objects and free few.

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

CHECKOUT = Path(__file__).parents[1]
REAL_FEEDS = CHECKOUT.parent / "shared" / "feeds"
DEMO_SETTINGS = {"search": {"effort": 0.2, "processes": 1, "accept_late_percent": 5}}
"""With a few more late riders allowed, one short search is enough."""
BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
"""The shell draws no window round each page, and so takes under half the time."""
SLOW_FIXTURES = {"browser", "installed", "real_feed"}
SHARED_FIXTURES = ("served", "installed", "browser")
"""The tests of each run in one process, in order, so that it starts once. Other tests stay with their file."""
SHARED_RUNS = ("demo_run", "first_night", "odd_run")
"""Likewise for quick tests. The slow tests of these are too many for one process."""
LONGEST_GROUPS = (
    "served",
    "installed",
    "test_installation",
    "test_faults",
    "test_make_run",
    *SHARED_RUNS,
    "test_session",
)
"""They start first, so that no process is left to run one alone at the end."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker(pytest.mark.slow)
        item.add_marker(pytest.mark.xdist_group(_group_of(item)))
    items.sort(key=lambda item: (*LONGEST_GROUPS, _group_of(item)).index(_group_of(item)))


def _group_of(item):
    shared = SHARED_FIXTURES if item.get_closest_marker("slow") else SHARED_RUNS
    return next((name for name in shared if name in item.fixturenames), item.path.stem)


def pytest_collection_finish():
    # The libraries' objects live to the end, and every full collection would go through them all again.
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def _known_answers():
    """Made-up towns have most of their files in common, and every download would read the same certificates."""
    import chardet

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(chardet, "detect", lru_cache(chardet.detect))
        patch.setattr(ssl, "create_default_context", lru_cache(ssl.create_default_context))
        yield


@pytest.fixture(autouse=True, scope="module")
def _own_networks():
    from tests.town import NETWORKS

    NETWORKS.clear()


@pytest.fixture
def without_pages(monkeypatch):
    """Jobs leave out the report and the workbook, which take a third of a small job's time."""
    for writer in ("results.write_report", "delivery.write_workbook"):
        monkeypatch.setattr(f"pipeline.jobs.{writer}", lambda *arguments, **more: None)


@pytest.fixture
def site():
    with web_site() as site:
        yield site


@pytest.fixture(scope="session")
def first_night(tmp_path_factory):
    from tests.publishing.office import Office, town

    office = Office(tmp_path_factory.mktemp("first-night")).list()
    with chdir(office.folder):
        office.night(town())
    return office


@pytest.fixture(scope="session")
def real_feed():
    """The path of a real feed by its name. Real feeds belong to their publishers, so they lie outside the project."""

    def path(name):
        if not (REAL_FEEDS / f"{name}.zip").exists():
            pytest.skip(f"the real feed {name} is not in {REAL_FEEDS}")
        return REAL_FEEDS / f"{name}.zip"

    return path


@pytest.fixture(scope="session")
def demo_run(tmp_path_factory):
    """One quick run on the demo town, for tests that only read its results."""
    return syncbus.optimize(demo_town(), tmp_path_factory.mktemp("demo") / "out", DEMO_SETTINGS)


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """The `bin` folder of an empty environment outside the checkout, with the built wheel installed."""
    folder = tmp_path_factory.mktemp("installed")
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--outdir", folder, CHECKOUT], check=True, capture_output=True
    )
    return install(folder / "environment", next(folder.glob("*.whl")))


def install(environment, requirement, resolution="highest"):
    """pip installs Syncbus, as the manual says. Where uv works, it has put the dependencies there in seconds."""
    python = environment / "bin" / "python"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", environment], check=True)
    dependencies = ["--resolution", resolution, "--requirements", CHECKOUT / "pyproject.toml"]
    by_uv = subprocess.run([sys.executable, "-m", "uv", "pip", "install", "--python", python, *dependencies])
    assert by_uv.returncode == 0 or resolution == "highest", "only uv can choose the oldest releases"
    subprocess.run([sys.executable, "-m", "pip", "--python", python, "install", requirement], check=True)
    packages = next(environment.glob("lib/python*/site-packages"))
    lend_kernels(packages)
    lend_bytecode(packages)
    return environment / "bin"


def lend_bytecode(packages):
    """That of the libraries which the tests have imported. Python passes it over where the source is another."""
    own = Path(sysconfig.get_path("purelib"))
    for compiled in own.rglob("__pycache__/*.pyc"):
        cache = packages / compiled.parent.relative_to(own)
        if cache.parent.is_dir() and not (cache / compiled.name).exists():
            cache.mkdir(exist_ok=True)
            shutil.copy(compiled, cache)


def lend_kernels(packages):
    """The same code need not be compiled again."""
    sources = [
        file.relative_to(packages) for top in ("optimizer", "pipeline") for file in (packages / top).rglob("*.py")
    ]
    if not all((CHECKOUT / file).exists() and filecmp.cmp(CHECKOUT / file, packages / file) for file in sources):
        return
    for file in sources:
        for compiled in (CHECKOUT / file.parent).glob(f"__pycache__/{file.stem}.*.nb[ic]"):
            (cache := packages / file.parent / "__pycache__").mkdir(exist_ok=True)
            shutil.copy(compiled, cache)


@pytest.fixture(scope="session")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        pytest.skip("no browser: install chromium to test the report")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(
            executable_path=path, chromium_sandbox=False, args=["--disable-background-networking", "--disable-gpu"]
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


@pytest.fixture(scope="session")
def odd_run(tmp_path_factory):
    """The source and the result of a run on a town small enough to follow by hand."""
    from tests.odd_town import SETTINGS, oddly_named_town

    folder = tmp_path_factory.mktemp("odd")
    source = oddly_named_town().save(folder / "town.zip")
    return source, syncbus.optimize(source, folder / "out", SETTINGS)
