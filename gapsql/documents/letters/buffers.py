"""Convert between Arrow's arrays and NumPy's, without copying where that is possible.

In NumPy a column of texts is two arrays. `data` holds the bytes of all texts end to end, and text i is
`data[offsets[i]:offsets[i + 1]]`. For example, "ab" and "c" have the data `abc` and the offsets 0, 2, 3.
"""

import ctypes
from typing import Any

import numpy as np
import pyarrow as pa

from gapsql.errors import GapsqlError
from gapsql.runtime.arrays import Array

# These types are read without a cast, which would import pyarrow.compute: a fifteenth of a short command's time.
_OFFSET_TYPES = {pa.string(): "i4", pa.binary(): "i4", pa.large_string(): "i8", pa.large_binary(): "i8"}
_MAX_SMALL_BYTES = 2**31 - 1  # the most that 32-bit offsets reach
SHARED_CHARACTERS = 1 << 16  # from this length on, an ASCII string shares its memory with Arrow


def one_array(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Return a column in one piece, with 64-bit offsets if its texts are too long for others."""
    if not isinstance(column, pa.ChunkedArray):
        return column
    if column.num_chunks == 1:
        return column.chunk(0)
    if column.nbytes > _MAX_SMALL_BYTES and column.type in (pa.string(), pa.binary()):
        column = _with_large_offsets(column)
    return column.combine_chunks()


def _with_large_offsets(texts: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    return texts.cast(pa.large_string() if is_text(texts.type) else pa.large_binary())


def one_text(text: str | bytes | bytearray | None) -> pa.Array:
    """Return a column that holds one document. `pa.array` would import pandas, if that is installed."""
    if text is None:
        return pa.nulls(1, pa.large_string())
    try:
        data: Any = _utf8(text) if isinstance(text, str) else bytes(text)
    except UnicodeEncodeError as error:
        raise GapsqlError(f"text has a lone surrogate at position {error.start + 1}. Pass bytes instead.") from None
    texts = pack(np.frombuffer(data, np.uint8), np.array([0, len(data)], np.int64))
    return texts if isinstance(text, str) else texts.view(pa.large_binary())


def _utf8(text: str) -> bytes | pa.Buffer:
    """Return a string's UTF-8. Python holds ASCII as its own UTF-8, so a long ASCII string is not copied."""
    if len(text) < SHARED_CHARACTERS or not text.isascii() or not hasattr(ctypes, "pythonapi"):
        return text.encode()
    prototype = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object)
    address_of = prototype(("PyUnicode_AsUTF8", ctypes.pythonapi))
    return pa.foreign_buffer(address_of(text), len(text), base=text)


def plain(column: pa.Array) -> pa.Array:
    """Return a column in a layout that all of Arrow's kernels take. DuckDB's settings decide which layout arrives."""
    dtype = column.type
    if pa.types.is_dictionary(dtype):
        return plain(column.dictionary).take(column.indices)
    if isinstance(column, pa.ExtensionArray):
        return column.storage.cast(pa.bool_()) if dtype == pa.bool8() else plain(column.storage)
    if pa.types.is_string_view(dtype) or pa.types.is_binary_view(dtype):
        return _with_large_offsets(column)
    return column


def is_text(dtype: pa.DataType) -> bool:
    """Return whether a type is a string, in any of Arrow's layouts."""
    return bool(pa.types.is_string(dtype) or pa.types.is_large_string(dtype) or pa.types.is_string_view(dtype))


def unpack(texts: pa.Array) -> tuple[Array, Array]:
    """Return the data and the offsets of a column of strings or BLOBs. A NULL is empty."""
    if texts.type not in _OFFSET_TYPES:
        texts = _with_large_offsets(texts)
    offsets = _stored_offsets(texts).astype(np.int64, copy=False)
    if texts.null_count and np.diff(offsets)[~validity(texts)].any():  # Arrow lets a NULL take up bytes
        return unpack(texts.fill_null(""))
    data = np.frombuffer(texts.buffers()[2] or b"", np.uint8)
    return data[offsets[0] : offsets[-1]], offsets - offsets[0]


def byte_counts(texts: pa.Array) -> Array:
    """Return the number of bytes of each string or BLOB. A NULL has none."""
    offsets = _stored_offsets(texts)
    counts: Array = np.subtract(offsets[1:], offsets[:-1], dtype=np.int64)
    if texts.null_count:
        counts[~validity(texts)] = 0
    return counts


def total_bytes(texts: pa.Array) -> int:
    """Return the number of bytes in a column of strings or BLOBs. That includes any bytes that a NULL takes up."""
    offsets = _stored_offsets(texts)
    return int(offsets[-1] - offsets[0])


def _stored_offsets(texts: pa.Array) -> Array:
    """Return a column's offsets as Arrow holds them. They may have 32 bits, and need not begin at 0."""
    if texts.type not in _OFFSET_TYPES:
        texts = _with_large_offsets(texts)
    # A slice of an array shares the whole array's buffers, and begins at row `texts.offset` of them.
    offsets = np.frombuffer(texts.buffers()[1], _OFFSET_TYPES[texts.type], texts.offset + len(texts) + 1)
    return offsets[texts.offset :]


def validity(column: pa.Array) -> Array:
    """Return for each row whether it has a value, that is, whether it is not NULL."""
    return bits(column, 0) if column.null_count else np.ones(len(column), np.bool_)


def bits(column: pa.Array, buffer: int) -> Array:
    """Return one of a column's bitmaps as booleans. Buffer 0 is the validity, and buffer 1 a boolean's values."""
    skipped_bytes, skipped_bits = divmod(column.offset, 8)
    bitmap = np.frombuffer(column.buffers()[buffer], np.uint8)[skipped_bytes:]
    unpacked = np.unpackbits(bitmap, count=skipped_bits + len(column), bitorder="little")
    return unpacked[skipped_bits:].view(np.bool_)


def pack(data: Array, offsets: Array, valid: Array | None = None) -> pa.Array:
    """Return a column of strings from UTF-8 and offsets, NULL where not `valid`. 64-bit offsets give large strings."""
    dtype = pa.large_string() if offsets.dtype == np.int64 else pa.string()
    return pa.Array.from_buffers(dtype, len(offsets) - 1, [_bitmap(valid), _buffer(offsets), _buffer(data)])


def strings(texts: list[str] | list[str | None], large: bool = False) -> pa.Array:
    """Return a column of strings from a list. `pa.array` would import pandas, if that is installed."""
    if large and len(texts) == 1:  # it may be a chromosome, which is then not copied
        return one_text(texts[0])
    encoded = [(text or "").encode() for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64 if large else np.int32)
    valid = np.array([text is not None for text in texts]) if None in texts else None
    return pack(np.frombuffer(b"".join(encoded), np.uint8), offsets, valid)


def repeated(texts: list[str], counts: list[int]) -> pa.Array:
    """Return a column of strings that has each text so many times."""
    encoded = [text.encode() for text in texts]
    data = b"".join(text * count for text, count in zip(encoded, counts, strict=True))
    offsets = np.zeros(sum(counts) + 1, np.int32 if len(data) <= _MAX_SMALL_BYTES else np.int64)
    np.cumsum(np.repeat([len(text) for text in encoded], counts), out=offsets[1:])
    return pack(np.frombuffer(data, np.uint8), offsets)


def with_small_offsets(texts: pa.Array) -> pa.Array:
    """Return strings that have no NULLs with 32-bit offsets, if those reach."""
    data, offsets = unpack(texts)
    return pack(data, offsets.astype(np.int32)) if len(data) <= _MAX_SMALL_BYTES else texts


def wrap(values: Array, valid: Array | None = None) -> pa.Array:
    """Return a contiguous array of numbers as an Arrow column that shares its memory, NULL where not `valid`."""
    buffers = [_bitmap(valid), _buffer(values)]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def _buffer(values: Array) -> pa.Buffer:
    """Return an array's memory as an Arrow buffer.

    An array from `allocate` lies in such a buffer already, which DuckDB can free without waiting for the GIL.
    """
    owner = values.base
    if isinstance(owner, pa.Buffer) and owner.size == values.nbytes:  # all of it, and not a slice
        return owner
    return pa.py_buffer(values)


def _bitmap(valid: Array | None) -> pa.Buffer | None:
    return None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
