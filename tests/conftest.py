import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import syncbus
from flows.demo_town import demo_town

os.environ.update(DO_NOT_TRACK="1", PREFECT_SERVER_ANALYTICS_ENABLED="false")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

CHECKOUT = Path(__file__).parents[1]
REAL_FEEDS = CHECKOUT.parent / "shared" / "feeds"
DEMO_SETTINGS = {"search": {"effort": 0.2, "processes": 1}}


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


def install(environment, requirement):
    subprocess.run([sys.executable, "-m", "venv", environment], check=True)
    subprocess.run([environment / "bin" / "pip", "install", requirement], check=True, capture_output=True)
    return environment / "bin"
