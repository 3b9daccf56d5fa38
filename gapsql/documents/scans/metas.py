"""Spell the other columns of many records as JSON objects, a column at a time.

The result is the same, byte for byte, as `fields.as_json` gives for each record. A member is a column of JSON values,
with NULL where a record lacks it.
"""

import json
from collections.abc import Callable, Iterable

import pyarrow as pa

from gapsql.documents import record_columns
from gapsql.documents.formats.tables.arrow_records import python_values
from gapsql.documents.formats.tables.fields import as_json
from gapsql.documents.letters.buffers import is_text, one_text, plain, strings
from gapsql.documents.side_files import partition_columns

_HAS_ONE_SPELLING = r'^("[^\\]*"|0|-?[1-9][0-9]*|true|false|null)$'
_NEEDS_ESCAPES = r'["\\\x00-\x1f]'


def objects(members: dict[str, pa.Array], source: str, count: int) -> pa.Array:
    """Return an object for each of `count` records, or NULL for one without members.

    The folders above the file `source` may name more members, as `lang=en/` does.
    """
    import pyarrow.compute as pc

    members = dict(members)
    for key, value in partition_columns(source).items():
        own = members.get(key, pa.nulls(count, pa.large_string()))
        members[key] = own.fill_null(_scalar(as_json(value)))
    if not members:
        return pa.nulls(count, pa.large_string())
    pieces = [_joined(f", {as_json(key)}: ", members[key]).fill_null(_scalar("")) for key in sorted(members)]
    listed = _joined(*pieces, "}")
    with_braces = pc.binary_replace_slice(listed, 0, len(", "), "{")
    has_members = pc.starts_with(listed, ", ")
    return pc.if_else(has_members, with_braces, pa.nulls(count, pa.large_string()))


def respelled(values: pa.Array) -> pa.Array:
    """Return JSON values in their standard spelling: `1.50` as `1.5`, and `"\\u00e9"` as `"é"`."""
    import pyarrow.compute as pc

    is_odd = pc.invert(pc.match_substring_regex(values, _HAS_ONE_SPELLING))
    return _mended(values, values, is_odd, lambda odd: map(as_json, record_columns.parsed(odd)))


def quoted(texts: pa.Array) -> pa.Array:
    """Return texts as JSON strings."""
    import pyarrow.compute as pc

    def escaped(odd: pa.Array) -> Iterable[str]:
        return map(json.JSONEncoder(ensure_ascii=False).encode, odd.to_pylist())

    texts = texts.cast(pa.large_string())
    return _mended(_joined('"', texts, '"'), texts, pc.match_substring_regex(texts, _NEEDS_ESCAPES), escaped)


def of_arrow(column: pa.Array) -> pa.Array:
    """Return a column of any Arrow type as JSON values. NULL becomes `null`."""
    dtype = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if is_text(dtype):
        values = quoted(plain(column))
    elif pa.types.is_integer(dtype) or pa.types.is_boolean(dtype):
        values = plain(column).cast(pa.large_string())
    else:
        values = strings([as_json(value) for value in python_values(column)], large=True)
    return values.fill_null(_scalar("null"))


def _mended(
    results: pa.Array, values: pa.Array, is_odd: pa.Array, spell: Callable[[pa.Array], Iterable[str]]
) -> pa.Array:
    """Replace the results of the odd values by what `spell` makes of those values."""
    import pyarrow.compute as pc

    if not is_odd.true_count:
        return results
    return pc.replace_with_mask(results, is_odd, strings(list(spell(values.filter(is_odd))), large=True))


def _joined(*parts: pa.Array | str) -> pa.Array:
    """Join columns and constants, row by row. A row is NULL if any part is."""
    import pyarrow.compute as pc

    arguments = [_scalar(part) if isinstance(part, str) else part for part in parts]
    return pc.binary_join_element_wise(*arguments, _scalar(""))


def _scalar(text: str) -> pa.Scalar:
    return one_text(text)[0]
