import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.arrays import firsts, grouped, members

KEY = st.sampled_from([-(2**40), -1, 0, 1, 2**40])


@settings(max_examples=40)
@given(st.lists(st.tuples(KEY, KEY, KEY)))
def test_groups_go_by_their_keys_even_where_those_do_not_fit_one_number(rows):
    keys, distinct = np.array(rows, np.int64).reshape(-1, 3).T, sorted(set(rows))
    first, group = grouped(*keys)
    assert first.tolist() == list(map(rows.index, distinct)) and group.tolist() == list(map(distinct.index, rows))
    assert firsts(*keys).tolist() == sorted(first)
    assert [own.tolist() for own in members(group)] == [
        [at for at, row in enumerate(rows) if row == each] for each in distinct
    ]
