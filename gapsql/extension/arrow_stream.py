"""Hand batches to DuckDB as an Arrow stream whose errors are plain messages.

pyarrow puts the whole Python traceback into a stream's error, also for a user's mistake such as a missing file.
Arrow's C interface lets a stream say its error through a function, so this replaces that one function.
"""

import ctypes
from collections.abc import Iterator

import pyarrow as pa

from gapsql.errors import GapsqlError

_GetLastError = ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p)
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


class _ArrowArrayStream(ctypes.Structure):
    """The struct of Arrow's C stream interface. It may be moved, but its `private_data` stays the same."""

    _fields_ = [
        (name, ctypes.c_void_p) for name in ("get_schema", "get_next", "get_last_error", "release", "private_data")
    ]


_messages: dict[int, ctypes.Array[ctypes.c_char]] = {}  # of the streams that have failed, by their `private_data`
_pyarrows_last_error: list[int] = []  # the address of the function that is replaced


def _last_error(stream: int) -> int | None:
    message = _messages.get(_ArrowArrayStream.from_address(stream).private_data)
    if message is not None:
        return ctypes.addressof(message)
    address: int | None = _GetLastError(_pyarrows_last_error[0])(stream)
    return address


_LAST_ERROR = _GetLastError(_last_error)


def exported(schema: pa.Schema, batches: Iterator[pa.RecordBatch]) -> object:
    """Return a capsule with a stream of the batches. An error that is no `GapsqlError` keeps its traceback."""

    def noting_errors() -> Iterator[pa.RecordBatch]:
        try:
            yield from batches
        except GapsqlError as error:
            _messages[key] = ctypes.create_string_buffer(str(error).encode(errors="backslashreplace"))
            raise

    capsule = pa.RecordBatchReader.from_batches(schema, noting_errors()).__arrow_c_stream__()
    stream = _ArrowArrayStream.from_address(_capsule_pointer(capsule, b"arrow_array_stream"))
    key = stream.private_data
    _messages.pop(key, None)  # an earlier stream may have had this address
    _pyarrows_last_error[:] = [stream.get_last_error]
    stream.get_last_error = ctypes.cast(_LAST_ERROR, ctypes.c_void_p).value
    return capsule
