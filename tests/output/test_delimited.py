"""CSV and TSV from Arrow's buffers, against a cell-by-cell twin and against DuckDB's own spelling of values."""

import re

import duckdb
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from gapsql.output import delimited
from gapsql.output.targets import Target

TEXTS = st.text('a=+-@ \t,"\n\f\ré', max_size=3) | st.sampled_from(["+", "-", "plain"])
COLUMNS = {
    pa.int32(): st.integers(-(2**31), 2**31 - 1),
    pa.int64(): st.integers(-(2**63), 2**63 - 1),
    pa.float64(): st.floats(allow_nan=False) | st.fractions(0, 99, max_denominator=9).map(float),
    pa.bool_(): st.booleans(),
    pa.string(): TEXTS,
    pa.dictionary(pa.int32(), pa.string()): TEXTS,
}


def by_definition(text, is_text, target, delimiter):
    """Return one value, given as text or None, as the cell that CSV or TSV should have."""
    if text is None:
        return ""
    if is_text and target == Target("csv", None) and re.match(r"[\t\r]|\s*[=@]|\s*[-+][\s\S]", text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if re.search(f'[{delimiter}"\r\n]|^$', text) else text


@given(st.data(), st.integers(1, 12), st.sampled_from([("csv", False), ("csv", True), ("tsv", False)]))
def test_twin(data, rows, choice):
    target, delimiter = Target(choice[0], None, choice[1]), delimited.DELIMITERS[choice[0]]
    cells = {dtype: values | st.none() if data.draw(st.booleans()) else values for dtype, values in COLUMNS.items()}
    arrays = [pa.array(data.draw(st.lists(cells[dtype], min_size=rows, max_size=rows)), dtype) for dtype in cells]
    batch = pa.record_batch(arrays, list("abcdef"))[rows // 3 :]
    texts = duckdb.connect().from_arrow(pa.table(batch)).project("COLUMNS(*)::VARCHAR").fetchall()
    lines = [[by_definition(text, number > 3, target, delimiter) for number, text in enumerate(row)] for row in texts]
    expected = "".join(delimiter.join(line) + "\n" for line in [list("abcdef"), *lines])
    assert b"".join(delimited.lines(target, list("abcdef"), [batch])).decode() == expected


def test_a_dictionary_with_only_nulls():
    batch = pa.record_batch([[1, 2], pa.array([None, None], pa.dictionary(pa.int32(), pa.string()))], ["a", "b"])
    assert b"".join(delimited.lines(Target("csv", None), ["a", "b"], [batch])) == b"a,b\n1,\n2,\n"
