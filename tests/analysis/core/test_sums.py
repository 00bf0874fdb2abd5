from collections import Counter

import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from nucascade.analysis.core.sums import sum_by, sum_over

SCHEMA = {"id": pl.Int64, "text": pl.String, "number": pl.Float64, "flag": pl.Boolean}
KEYS = st.tuples(
    st.sampled_from([-3, 0, 1, 1000, 2**40, 2**62]),
    st.sampled_from(["a", "b", None]),
    st.sampled_from([0.5, 0.75, None]),
    st.booleans(),
)


@settings(max_examples=40)
@given(
    st.lists(KEYS, max_size=30), st.lists(st.sampled_from(list(SCHEMA)), min_size=1, unique=True)
)
def test_sums_equal_those_of_a_counter(rows, keys):
    table = pl.DataFrame(rows, schema=SCHEMA, orient="row").select(keys)
    expected, rows = Counter(table.rows()), table.rows()
    table = table.with_columns(value=1.0)
    sums = sum_by(table, keys).rows()
    assert (len(sums), {row[:-1]: row[-1] for row in sums}) == (len(expected), expected)
    assert sum_over(table, "value", keys).tolist() == [expected[row] for row in rows]
