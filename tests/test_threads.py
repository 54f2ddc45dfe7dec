import threading

import pytest

from pipeline.threads import in_order


@pytest.mark.parametrize("threads", [1, 2, 4])
def test_tasks_within_tasks_keep_their_order_and_share_the_threads(threads):
    def inner(outer):
        return list(in_order(lambda number: (10 * outer + number, threading.get_ident()), range(9), threads))

    parts = list(in_order(inner, range(2), threads))
    assert [value for part in parts for value, _ in part] == [*range(9), *range(10, 19)]
    assert all(len({thread for _, thread in part}) <= max(threads // 2, 1) for part in parts)


def test_a_lone_task_runs_on_the_callers_thread_and_no_task_gives_nothing():
    assert list(in_order(lambda _: threading.get_ident(), [0], 4)) == [threading.get_ident()]
    assert list(in_order(str, [], 4)) == []
