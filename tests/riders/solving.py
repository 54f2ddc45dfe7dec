from optimizer.search.workers import InProcess
from pipeline.planning.plan import plan_shifts
from pipeline.revision import judge_plan


def revise(town, settings=None):
    """A quick run on a made-up town, without files."""
    study = town.study(settings)
    return judge_plan(study, plan_shifts(study, InProcess(), lambda share: None))
