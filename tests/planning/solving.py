from optimizer.search.workers import InProcess
from pipeline.planning.revision import find_revision
from pipeline.settings import load_settings
from tests.town import QUICK, Town


def revise(town, settings=None):
    """A quick run on a made-up town, without files."""
    baseline, search = town.baseline(settings), load_settings(settings, QUICK).search
    return find_revision(baseline.model, baseline.rulebook, search, InProcess())


def model_of(revision):
    return revision.evaluation.before.timetable.model


def bus_and_train(gap):
    """Hourly buses to a hub, and trains `gap` minutes later. The trains have a block, so no bus is taken for one."""
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0)).route("train", 2).line("bus", "A 08:00, hub 08:20", 60, 8)
    return town.line("train", f"hub 08:{20 + gap}, B 08:50", 60, 9, block_id="train")
