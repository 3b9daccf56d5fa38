"""What `aligned_repeats` and `dispersed_repeats` share: they read whole genomes, together or file by file."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import Any

import numpy as np

from gapsql.documents.batch import Documents, joined
from gapsql.documents.letters.alphabets import Letters, encode
from gapsql.engine.aligned.genome import Genome, genome_of
from gapsql.errors import GapsqlError
from gapsql.limits import MAX_COLLECTION, too_many_bases
from gapsql.notices import log
from gapsql.parameters import HUGE, Parameter, flag

MAX_BASES = MAX_COLLECTION // 2  # the second strand doubles the collection
SAMPLED_LETTERS = 10_000
_BASES_AND_N = np.frombuffer(b"ACGTUNacgtun", np.uint8)

EACH_FILE = Parameter(
    "each_file",
    flag,
    default=False,
    help="Search each file by itself, so that what strains share does not count as a repeat.",
    metavar=None,
    in_function=False,
)


def collections(batches: Iterable[Documents], each_file: bool) -> Iterator[Documents]:
    """Yield all documents as one batch, or with `each_file` those of each file. Only one batch is held at a time."""
    groups: Iterable[Iterable[Documents]] = [batches]
    if each_file:
        groups = (group for _, group in groupby(_cut_between_files(batches), _file_of))
    for group in groups:
        documents = joined_genomes(group)
        if documents is not None:
            yield documents


def joined_genomes(batches: Iterable[Documents]) -> Documents | None:
    """Join batches, and raise an error as soon as they have more than `MAX_BASES`. Return None if there is no text."""
    parts = []
    size = 0
    for documents in batches:
        size += documents.total_size() + len(documents)  # a wildcard follows each document
        if size > MAX_BASES:
            raise GapsqlError(too_many_bases(MAX_BASES))
        parts.append(documents)
    return joined(parts)


def encoded_genome(documents: Documents, search_name: str) -> tuple[Letters, Genome]:
    """Return some documents as letters, and on both strands. Warn if they do not look like DNA.

    A function on a collection takes any text as DNA, and would find nothing in prose.
    """
    letters = encode(documents.texts, "dna")
    sample = letters.codes[:: len(letters.codes) // SAMPLED_LETTERS + 1]
    if 2 * np.isin(sample, _BASES_AND_N).sum() < len(sample):
        log.warning(
            "Warning: %s needs DNA, and most of these letters are no bases, so they match nothing. "
            "For copies in text, use shared_repeats or duplicate_spans.",
            search_name,
        )
    genome = genome_of(letters.flat(), letters.starts)
    letters.release()
    return letters, genome


def max_bytes(arguments: Mapping[str, Any]) -> int:
    """Return the most bytes that all inputs may have together. With `each_file`, only each file has a limit."""
    return HUGE if arguments[EACH_FILE.name] else MAX_BASES


def _cut_between_files(batches: Iterable[Documents]) -> Iterator[Documents]:
    """Yield batches whose documents have one source each."""
    for documents in batches:
        sources = [None] * len(documents) if documents.sources is None else documents.sources.to_pylist()
        first = 0
        for _, alike in groupby(sources):
            stop = first + len(list(alike))
            yield documents[first:stop]
            first = stop


def _file_of(documents: Documents) -> str | None:
    return None if documents.sources is None else documents.sources[0].as_py()
