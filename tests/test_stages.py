import threading

import pytest

from pipeline.stages import begun_early, stage, watched_by
from tests.publishing.office import Stages


def test_a_stage_begun_early_works_at_once_but_is_shown_in_its_turn():
    begun = threading.Event()
    with watched_by(stages := Stages()), begun_early("second", stage("second")(begun.set), cores=2) as second:
        assert stage("first")(begun.wait)(60)
        second()
    assert stages.names == ["first", "second"]


@pytest.mark.parametrize("cores", [1, 2])
def test_a_stage_begun_early_fails_in_its_turn(cores):
    with pytest.raises(KeyError), begun_early("second", lambda: 1 / 0, cores):
        raise KeyError("first")
    with begun_early("second", lambda: 1 / 0, cores) as second, pytest.raises(ZeroDivisionError):
        second()
