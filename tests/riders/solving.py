from optimizer.search.workers import InProcess
from pipeline.planning.plan import plan_shifts
from pipeline.revision import judge_plan
from tests.town import Town


def revise(town, settings=None):
    """A quick run on a made-up town, without files."""
    study = town.study(settings)
    return judge_plan(study, plan_shifts(study, InProcess(), lambda share: None))


def bus_and_train(gap):
    """Hourly buses to a hub, and trains `gap` minutes later. The trains have a block, so no bus is taken for one."""
    town = Town(A=(-3000, 0), hub=(0, 0), B=(3000, 0)).route("train", 2).line("bus", "A 08:00, hub 08:20", 60, 8)
    return town.line("train", f"hub 08:{20 + gap}, B 08:50", 60, 9, block_id="train")
