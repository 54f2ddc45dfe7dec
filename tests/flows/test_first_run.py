"""Compiling ahead, and signs of life."""

import sys
from contextlib import nullcontext
from unittest.mock import MagicMock

import pytest
from numba.core.dispatcher import Dispatcher

import syncbus
from flows import compiling
from flows.cli import progress
from flows.demo_town import demo_town
from pipeline.stages import report_progress, stage
from tests.conftest import CHECKOUT, DEMO_SETTINGS
from tests.processes import environment, finished, python, wait_for


@pytest.mark.parametrize(
    ("first_run", "cores", "shares"), [(False, 4, []), (True, 1, []), (True, 2, [1, 2]), (True, 8, [1, 1, 1])]
)
def test_only_a_first_run_rehearses_and_on_no_more_cores_than_it_has(monkeypatch, first_run, cores, shares):
    workers, notes = MagicMock(), []
    monkeypatch.setattr("optimizer.compiled.awaits_compiling", lambda kernel: first_run)
    monkeypatch.setattr(compiling, "spawned_workers", lambda processes: nullcontext(workers))
    with compiling.compiling_ahead(cores, notes.append):
        tasks = [call.args[1] for call in workers.sharing().__enter__().submit.call_args_list]
    assert ([len(task) for task in tasks], len(notes)) == (shares, first_run)
    assert [rehearsal for task in tasks for rehearsal in task] == compiling.REHEARSALS * bool(shares)


def signatures():
    modules = [module for name, module in sys.modules.items() if name.startswith(("optimizer.", "pipeline."))]
    kernels = {each for module in modules for each in vars(module).values() if isinstance(each, Dispatcher)}
    return {(f"{each.__module__}.{each.__name__}", kinds) for each in kernels for kinds in each.signatures}


def print_unrehearsed(out):
    for rehearsal in compiling.REHEARSALS:
        rehearsal()
    rehearsed = signatures()
    syncbus.optimize(demo_town(), out, DEMO_SETTINGS)
    print(sorted(name for name, _ in signatures() - rehearsed))


@pytest.mark.slow
def test_the_rehearsals_compile_the_kernels_of_a_job_for_the_same_types(tmp_path):
    code = f"from {__name__} import print_unrehearsed; print_unrehearsed({str(tmp_path / 'out')!r})"
    assert finished(python("-c", code), CHECKOUT, environment(tmp_path)).stdout == "[]\n"


def test_a_log_of_make_run_gets_the_latest_bar_as_a_line(monkeypatch, capsys):
    monkeypatch.setattr(progress, "LINE_SECONDS", 0.001)

    def until_shown(words):
        wait_for(lambda: words in capsys.readouterr().err, seconds=60, every=0.01)

    @stage("search")
    def search():
        report_progress(0.25)
        until_shown("search [#####               ] 25%")

    with progress.progress_bars("start") as say:
        say("a note")
        until_shown("a note")
        until_shown("start, ")
        search()
