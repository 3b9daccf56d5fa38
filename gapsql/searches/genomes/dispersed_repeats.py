"""Dispersed repeats: the long copies in a collection of DNA, grouped into families that can be counted."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from gapsql.core.columns import BOOLEAN, DOCUMENT, DOUBLE, END_POS, INTEGER, NAME, START_POS, VARCHAR, Column
from gapsql.core.search import Function, Job, Rows, Scope, Search, TrackStyle
from gapsql.documents.letters.alphabets import Letters
from gapsql.engine.aligned.families import families
from gapsql.parameters import Bound, Parameter, count, whole
from gapsql.runtime.arrays import Array
from gapsql.searches.common import strand_signs

from .long_copies import EACH_FILE, MAX_BASES, collections, encoded_genome, max_bytes

FULL_LENGTH = 0.9  # of its family's element, with which a full-length locus aligns


def _run(job: Job) -> Iterator[Rows]:
    """Yield a row for each locus of a family. With `each_file`, the families' numbers go on from file to file."""
    first_number = 1
    for documents in collections(job.documents, job["each_file"]):
        letters, genome = encoded_genome(documents, job.search.name)
        found = list(families(genome, min(job["min_length"], MAX_BASES), job["max_gap"], job.threads))
        job.advance(documents.total_size())
        if found:
            yield Rows(sum(map(len, found)), _columns(letters, found, first_number), documents)
        first_number += len(found)


def _columns(letters: Letters, found: list[Array], first_number: int) -> dict[str, Any]:
    """Return the columns for the loci of some families, which are numbered by falling total length."""
    sizes = np.array([len(family) for family in found])
    family_of = np.repeat(np.arange(len(found)), sizes)
    loci = np.concatenate(found)
    loci = loci[np.lexsort((loci["start"], family_of))]
    first_loci = loci[np.cumsum(sizes) - sizes]
    lengths = loci["stop"] - loci["start"]
    ranking = np.lexsort((first_loci["start"], -np.bincount(family_of, weights=lengths)))
    numbers = first_number + np.argsort(ranking)
    is_full_length = loci["element_share"] >= FULL_LENGTH
    owners, start_pos, end_pos = letters.locate(loci["start"], lengths)
    return {
        DOCUMENT: owners,
        "start_pos": start_pos,
        "end_pos": end_pos,
        "length": lengths,
        "strand": partial(strand_signs, loci["is_reverse"] != first_loci["is_reverse"][family_of]),
        "family": numbers[family_of],
        "copies": sizes[family_of],
        "identity": loci["identity"],
        "is_full_length": is_full_length,
        "full_copies": np.bincount(family_of[is_full_length])[family_of],
    }


SEARCH = Search(
    name="dispersed_repeats",
    summary="Long copies at any distance, on both strands and across records, grouped into families.",
    details="A family has an element, which is a stretch that several loci share from end to end. One of those loci is "
    "its representative. Each row is a locus that aligns with the representative, as in `aligned_repeats`, at an "
    "identity of 80% or more. No two loci overlap, so a frequent element inside a longer repeat cuts that in two. "
    "A tandem array of three or more copies is left to `tandem_repeats`. The choice of elements is a heuristic. "
    "Take an element that is unlike all other DNA, with two or more whole copies between unrelated flanks, and with up "
    "to ten fragments that break in different places. If each has 200 bases or more, and any two of them meet the "
    "guarantee of `aligned_repeats`, they are one family, and `full_copies` is the number of the whole ones. All "
    "records are held in memory at once, up to a billion bases.",
    parameters=(
        Parameter(
            "min_length",
            count,
            default=100,
            help="The shortest copy. A locus must also score as high as an exact copy of this length, or of 100 bases "
            "if that is less. So by default it needs about 150 bases at 90% identity, and 250 at 80%.",
            bounds=(Bound("length", is_lower=True),),
            is_floor=True,
        ),
        Parameter(
            "max_gap",
            whole(0),
            default=500,
            help="Two alignments are one locus if they lie at most this far apart in both copies, with no other "
            "locus between them.",
        ),
        EACH_FILE,
    ),
    columns=(
        NAME,
        START_POS,
        END_POS,
        Column("length", INTEGER, "The number of bases in the locus."),
        Column("strand", VARCHAR, "`+` if the locus is on the same strand as its family's first locus, or else `-`."),
        Column(
            "family", INTEGER, "The family's number. Those with more bases come first, file by file with `each_file`."
        ),
        Column("copies", INTEGER, "The number of loci in the family, fragments included."),
        Column("identity", DOUBLE, "The locus's identity with its family's representative.").added(),
        Column(
            "is_full_length", BOOLEAN, "Whether the locus aligns with at least 90% of the family's element."
        ).added(),
        Column("full_copies", INTEGER, "The number of full-length loci in the family.").added(),
    ),
    run=_run,
    scope=Scope.COLLECTION,
    function=Function.COLLECTION,
    track=TrackStyle("dispersed_repeat", "concat('family_', family)"),
    ranking=("family", "doc_id", "start_pos"),
    needs_dna=True,
    max_bytes=max_bytes,
)
