"""The cleaned table as an entry keeps it, and its comparison with a later one."""

from datetime import date
from unittest.mock import patch

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from predint_lib.analysis import cleaned
from predint_lib.archive import changes
from predint_lib.config.schema import Study

STUDY = Study.model_validate(
    {"type": "count", "data": "d.csv", "count": "y", "cluster": "study", "date": "day", "window": {"years": 5}}
)
ROW = st.tuples(
    st.sampled_from(["a.csv", 'b,"history",.csv']),
    st.integers(2, 4),
    st.sampled_from(["history", "history", "excluded", "future"]),
    st.sampled_from(["", "sick, dead"]),
    st.sampled_from(["", "2016-01-01", "2020-01-01"]),
    st.sampled_from([1.0, 0.1 + 0.2, 1e-7, 1e22, float("nan")]),
    st.sampled_from(["S1", "S2", "history", "µ", "two\r\nlines"]),
)
ROWS = st.lists(ROW, min_size=1, max_size=5)


def table(rows):
    frame = pd.DataFrame(rows, columns=["file", "row", "role", "reason", "date", "value", "label: study"])
    return frame.astype({name: "category" for name in frame if name not in ("row", "value")})


@settings(derandomize=True, deadline=None, database=None, max_examples=40)
@given(ROWS, ROWS, ROWS, st.sampled_from([date(2020, 6, 2), date(2021, 6, 1)]))
def test_the_table_is_written_as_pandas_does_and_common_lines_change_no_comparison(common, lost, added, day):
    frames = table(lost + common), table(common + added)
    old, new = map(cleaned.to_csv, frames)
    assert old == frames[0].to_csv(index=False, lineterminator="\r\n").encode()
    assert cleaned.to_csv(cleaned.from_csv(old)) == old
    quick = changes.compare(STUDY, old, date(2020, 6, 1), new, day)
    with patch.object(changes, "_lines_are_rows", lambda table: False):
        slow = changes.compare(STUDY, old, date(2020, 6, 1), new, day)
    assert quick.history == (frames[0]["role"] == "history").sum()
    assert vars(quick) | {"places": set(quick.places)} == vars(slow) | {"places": set(slow.places)}
