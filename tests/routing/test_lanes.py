import numba
import numpy as np

from pipeline.routing.lanes import WIDTH, each, least, row_of, set_row, where


@numba.njit
def work_out(table, results):
    a, b, c = row_of(table, 0), row_of(table, 1), row_of(table, 2)
    set_row(results, 0, a + b - each(7))
    set_row(results, 1, where(a < b, least(b, c), each(-9)))


def test_lanes_give_what_numpy_gives():
    for seed in range(20):
        a, b, c = table = np.random.default_rng(seed).integers(-2, 3, (3, WIDTH), np.int32)
        work_out(table, results := np.zeros((2, WIDTH), np.int32))
        assert results.tolist() == [(a + b - 7).tolist(), np.where(a < b, np.minimum(b, c), -9).tolist()]
