"""Count the gapped repeats of each class of copy, block by block, since a chromosome has too many to hold."""

import numpy as np
import pyarrow as pa

from ...arguments import alphabet_named, make_query
from ...kinds import GAPPED_REPEATS, MAX_LETTERS
from ...letters import strings
from ...letters.alphabets import encode
from .. import finder, tables
from . import Arguments, Row


def count(texts: pa.Array, given: Arguments) -> list[list[Row]]:
    query, names = make_query(GAPPED_REPEATS, given), strings.CLASSES
    repeats, longest = np.zeros((2, len(texts), len(names)), np.int64)
    for start, stop in finder.batches(texts, [query]):
        letters = encode(texts[start:stop], alphabet_named(given["alphabet"]))
        for _, rows, _ in finder.blocks(query, letters, given["threads"]):
            copies = [part.dictionary_encode() for part in tables.copy_texts(letters, rows, MAX_LETTERS)]
            classes = [strings.class_numbers(part.dictionary)[np.asarray(part.indices)] for part in copies]
            cells = tables.group(letters, rows).for_rows(np.arange(start, stop)), np.concatenate(classes)
            np.add.at(repeats, cells, 1)
            np.maximum.at(longest, cells, rows["copy_length"].astype(np.int64))
    return [
        [{"class": name, "repeats": n, "longest_copy": size} for name, n, size in zip(names, *own, strict=True) if n]
        for own in zip(repeats.tolist(), longest.tolist(), strict=True)
    ]
