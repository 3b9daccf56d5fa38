"""Give each record the digest that says which other records it equals."""

import numpy as np
import pyarrow as pa

from gapsql.core.repeat_columns import to_upper_case
from gapsql.deduplication import shards
from gapsql.deduplication.records import BAD, CHAT, NO_TEXT, RecordBatch
from gapsql.deduplication.settings import RunSettings
from gapsql.documents.letters.alphabets import LETTERS
from gapsql.documents.letters.buffers import unpack, validity
from gapsql.documents.reader import Reader
from gapsql.engine.across import digests
from gapsql.runtime.arrays import Array

from . import columns


def digests_of(settings: RunSettings, reader: Reader, batch: RecordBatch) -> Array:
    """Return each record's digest: that of its key if the user has named one, and else that of its text.

    A record that lacks its key or its text gets 0, and equals no other.
    """
    if settings.rules.keys:
        return _of_keys(settings, reader, batch)
    data = batch.data
    if reader.decision.alphabet in LETTERS:  # case does not count in DNA and proteins
        data = data.copy()
        to_upper_case(data)
    found = _of_texts(settings, data, shards.text_offsets(batch.records))
    if batch.chats and not settings.rules.against:  # a benchmark has leaked if a chat only says the same
        chats = [chat.encode(errors="surrogatepass") for chat in batch.chats if chat]
        offsets = np.cumsum([0, *map(len, chats)])
        found[batch.records["state"] == CHAT] = _of_texts(settings, np.frombuffer(b"".join(chats), np.uint8), offsets)
    found[batch.records["state"] >= NO_TEXT] = 0
    return found


def _of_keys(settings: RunSettings, reader: Reader, batch: RecordBatch) -> Array:
    """Return the digest of each record's key. Values are compared as texts, so the 7 of JSON equals that of CSV."""
    count = len(batch.records)
    found = digests.of_no_items(count)
    has_key = batch.records["state"] != BAD
    for name in settings.rules.keys:
        values = columns.values_of(reader, batch, name, pa.large_string(), is_key=True)
        digests.append(found, np.arange(count), _of_texts(settings, *unpack(values)), settings.bases.of_fields)
        has_key &= validity(values)
    found[~has_key] = 0
    return found


def _of_texts(settings: RunSettings, data: Array, offsets: Array) -> Array:
    offsets = offsets.astype(np.int64)
    return digests.of_ranges(data, offsets[:-1], offsets[1:], settings.bases.of_bytes)
