"""Between Arrow arrays and NumPy's, without copying."""

import ctypes
from typing import Any

import numpy as np
import pyarrow as pa

from gapsql.errors import GapsqlError
from gapsql.runtime.arrays import Array

# These are read without a cast, which would import pyarrow.compute: a fifteenth of a short command's time.
_OFFSETS = {pa.string(): "i4", pa.binary(): "i4", pa.large_string(): "i8", pa.large_binary(): "i8"}
SHARED_CHARACTERS = 1 << 16


def one_array(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    if not isinstance(column, pa.ChunkedArray):
        return column
    if column.num_chunks > 1 and column.nbytes >= 2**31 and column.type in (pa.string(), pa.binary()):
        column = column.cast(pa.large_string() if is_text(column.type) else pa.large_binary())
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def one_text(text: str | bytes | bytearray | None) -> pa.Array:
    """A column of one document. `pa.array` would import pandas, if that is installed."""
    if text is None:
        return pa.nulls(1, pa.large_string())
    try:
        data: Any = _utf8(text) if isinstance(text, str) else bytes(text)
    except UnicodeEncodeError as error:
        raise GapsqlError(f"text has a lone surrogate at position {error.start + 1}. Pass bytes instead.") from None
    texts = pack(np.frombuffer(data, np.uint8), np.array([0, len(data)], np.int64))
    return texts if isinstance(text, str) else texts.view(pa.large_binary())


def _utf8(text: str) -> bytes | pa.Buffer:
    """Python holds ASCII as its own UTF-8, so a long text is not copied."""
    if len(text) < SHARED_CHARACTERS or not text.isascii() or not hasattr(ctypes, "pythonapi"):
        return text.encode()
    address_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object)(("PyUnicode_AsUTF8", ctypes.pythonapi))
    return pa.foreign_buffer(address_of(text), len(text), base=text)


def plain(column: pa.Array) -> pa.Array:
    """The same values in a layout that all of Arrow's kernels take. DuckDB's settings decide which one arrives."""
    dtype = column.type
    if pa.types.is_dictionary(dtype):
        return plain(column.dictionary_decode())
    if isinstance(column, pa.ExtensionArray):
        return column.storage.cast(pa.bool_()) if dtype == pa.bool8() else plain(column.storage)
    if pa.types.is_string_view(dtype) or pa.types.is_binary_view(dtype):
        return column.cast(pa.large_string() if is_text(dtype) else pa.large_binary())
    return column


def is_text(dtype: pa.DataType) -> bool:
    return bool(pa.types.is_string(dtype) or pa.types.is_large_string(dtype) or pa.types.is_string_view(dtype))


def unpack(texts: pa.Array) -> tuple[Array, Array]:
    """The bytes of all strings or BLOBs end to end, and where each begins. A NULL is empty."""
    if texts.type not in _OFFSETS:
        texts = texts.cast(pa.large_string() if is_text(texts.type) else pa.large_binary())
    _, offsets, data = texts.buffers()
    stored = np.frombuffer(offsets, _OFFSETS[texts.type], texts.offset + len(texts) + 1)
    edges = stored[texts.offset :].astype(np.int64, copy=False)
    if texts.null_count and np.diff(edges)[~validity(texts)].any():
        return unpack(texts.fill_null(""))
    return np.frombuffer(data or b"", np.uint8)[edges[0] : edges[-1]], edges - edges[0]


def validity(column: pa.Array) -> Array:
    return bits(column, 0) if column.null_count else np.ones(len(column), np.bool_)


def bits(column: pa.Array, buffer: int) -> Array:
    data, skipped = np.frombuffer(column.buffers()[buffer], np.uint8)[column.offset // 8 :], column.offset % 8
    return np.unpackbits(data, count=skipped + len(column), bitorder="little")[skipped:].view(np.bool_)


def pack(data: Array, offsets: Array, valid: Array | None = None) -> pa.Array:
    """Strings from their UTF-8; with 64-bit offsets, large ones."""
    dtype = pa.large_string() if offsets.dtype == np.int64 else pa.string()
    bitmap = None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
    return pa.Array.from_buffers(dtype, len(offsets) - 1, [bitmap, pa.py_buffer(offsets), pa.py_buffer(data)])


def strings(texts: list[str] | list[str | None], large: bool = False) -> pa.Array:
    """As `pa.array`, which would import pandas."""
    encoded = [(text or "").encode() for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64 if large else np.int32)
    valid = np.array([text is not None for text in texts]) if None in texts else None
    return pack(np.frombuffer(b"".join(encoded), np.uint8), offsets, valid)


def wrap(values: Array) -> pa.Array:
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)])
