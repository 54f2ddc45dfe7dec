"""A limit on the size of files stands in for a full disk."""

import resource
import tempfile
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

from pipeline.errors import SyncbusError
from pipeline.export.folder import staged
from pipeline.export.workbook import write_workbook
from pipeline.jobs.results import summarize
from pipeline.network.plan import Plan
from pipeline.settings import load_settings
from tests.town import feeder_and_trunk


@contextmanager
def room_for(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_a_workbook_that_does_not_fit_gives_one_line_and_leaves_no_file(tmp_path, monkeypatch):
    baseline = feeder_and_trunk().baseline()
    shifts = np.ones(len(baseline.network.trips), np.int32)
    summary = summarize("optimize", baseline, None, shifts, load_settings())
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    refusal = pytest.raises(SyncbusError, match=r"no room to write .*out: File too large")
    with refusal, room_for(2000), staged(tmp_path / "out") as folder:
        write_workbook(
            baseline.network, Plan(shifts), [], pd.DataFrame({"zone": ["hub"]}), summary, folder / "changes.xlsx"
        )
    assert list(tmp_path.iterdir()) == []
