"""A job's stages as Prefect tasks."""

from collections.abc import Callable

from prefect import task
from prefect.cache_policies import NO_CACHE

from pipeline.observer import Arguments, Observer, Value


class Tasks(Observer):
    """Runs each stage as a task of the present flow."""

    def stage(
        self, name: str, work: Callable[Arguments, Value], /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Value:
        # The arguments stay out of Prefect's sight: it would walk through every table among them.
        @task(name=name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)
        def run() -> list[Callable[[], Value]]:
            value = work(*args, **kwargs)
            return [lambda: value]

        return run()[0]()
