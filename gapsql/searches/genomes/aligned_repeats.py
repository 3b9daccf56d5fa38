"""Aligned repeats: pairs of long copies in DNA, with substitutions, insertions and deletions."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from gapsql.core import repeat_columns, running
from gapsql.core.columns import DOCUMENT, DOUBLE, END_POS, INTEGER, NAME, OTHER_DOCUMENT, START_POS, VARCHAR, Column
from gapsql.core.search import Function, Job, Rows, Scope, Search, TrackStyle
from gapsql.documents.batch import Documents
from gapsql.documents.letters import extents
from gapsql.documents.letters.alphabets import Letters
from gapsql.documents.letters.buffers import pack, wrap
from gapsql.engine.aligned.genome import Genome, on_forward_strand
from gapsql.engine.aligned.listing import MILLION, PairBounds
from gapsql.engine.aligned.pairs import PairTask, all_pairs
from gapsql.engine.aligned.search import WINDOW, Finds
from gapsql.engine.aligned.seeds import SURE_RUN
from gapsql.errors import ArgumentError, Message
from gapsql.notices import log
from gapsql.parameters import Bound, Parameter, or_infinite, ratio, whole
from gapsql.runtime.arrays import Array
from gapsql.searches import common
from gapsql.searches.common import AGAINST, MIN_COPY_LENGTH

from .long_copies import EACH_FILE, MAX_BASES, collections, encoded_genome, joined_genomes, max_bytes

HELD_COPIES = 2  # of the pairs, while they are sorted


def _run(job: Job) -> Iterator[Rows]:
    """Yield the pairs in all documents, or in those of each file."""
    against = None if job.against is None else joined_genomes(job.against)
    if job.against is not None and against is None:
        return
    if against is not None and against.alphabet != "dna":
        template = "{} needs DNA, and $against is {}. If it is DNA, set $alphabet to dna."
        raise ArgumentError(template, job.search.name, against.alphabet)
    bases = hidden_bases = 0
    try:
        for own in collections(job.documents, job["each_file"]):
            documents = own if against is None else joined_genomes([own, against])
            assert documents is not None
            letters, genome = encoded_genome(documents, job.search.name)
            task = _task(job, against_start=0 if against is None else int(letters.starts[len(own)]))
            found = all_pairs(genome, task, job.threads, _Watch(job, own))
            bases += int(letters.offsets[len(own)])
            hidden_bases += found.hidden_bases
            for part, text_bytes in repeat_columns.parts(found.pairs["cigar_size"]):
                pairs = found.pairs[part]
                yield Rows(len(pairs), _columns(documents, letters, genome, pairs, found.cigars), documents, text_bytes)
    finally:  # also if a LIMIT ends the search
        if hidden_bases:
            _warn_of_hidden_bases(job, hidden_bases, bases)


def _task(job: Job, against_start: int) -> PairTask:
    """Turn a job's arguments into numbers that mean the same, and cannot overflow in the engine."""
    bounds = PairBounds(min(job["min_copy_length"], MAX_BASES), math.ceil(job["min_identity"] * MILLION))
    return PairTask(bounds, min(job["max_occurrences"] or MAX_BASES, MAX_BASES), against_start)


class _Watch:
    """Follows a search: tells its progress, and stops it once its pairs would not fit into memory."""

    def __init__(self, job: Job, own: Documents) -> None:
        self.job = job
        self.bases_left = own.total_size()
        self.size = 0

    def __call__(self, found: Finds) -> None:
        self.size += HELD_COPIES * found.pairs.nbytes + found.cigars.nbytes
        if self.size > running.room():
            raise ArgumentError(
                "The pairs of {} would take more than half of the memory. Raise $min_copy_length or $min_identity, "
                "or lower $max_occurrences. dispersed_repeats lists each copy once.",
                self.job.search.name,
            )
        bases = min(WINDOW, self.bases_left)
        self.bases_left -= bases
        self.job.advance(bases)


def _warn_of_hidden_bases(job: Job, hidden_bases: int, bases: int) -> None:
    template = (
        "Warning: pairs may be missing in {:,} bases, {:.2%} of the input, which have more copies than "
        "$max_occurrences = {:,}. Raise it for those, or {}."
    )
    other_way = "use dispersed_repeats, which has no such limit" if job.against is None else "swap the two sides"
    log.warning(Message(template, hidden_bases, hidden_bases / bases, job["max_occurrences"], other_way))


def _columns(documents: Documents, letters: Letters, genome: Genome, pairs: Array, cigars: Array) -> dict[str, Any]:
    """Return the columns of some pairs. Those of text are functions, which run only if their column is wanted."""
    lengths = pairs["stop"] - pairs["start"]
    other_starts, other_stops = on_forward_strand(genome, pairs["other_start"], pairs["other_stop"])
    owners, start_pos, end_pos = letters.locate(pairs["start"], lengths)
    other_owners, other_start_pos, other_end_pos = letters.locate(other_starts, other_stops - other_starts)
    return {
        DOCUMENT: owners,
        OTHER_DOCUMENT: other_owners,
        "start_pos": start_pos,
        "end_pos": end_pos,
        "other_name": partial(documents.names_at, other_owners),
        "other_start_pos": other_start_pos,
        "other_end_pos": other_end_pos,
        "strand": partial(common.strand_signs, pairs["other_start"] >= genome.size),
        "copy_length": lengths,
        "gap_length": wrap((other_starts - pairs["stop"]).astype(np.int32), owners == other_owners),
        "identity": pairs["matches"] / pairs["columns"],
        "cigar": partial(_cigar_texts, pairs, cigars),
        "other_doc_id": documents.ids[other_owners],
    }


def _cigar_texts(pairs: Array, cigars: Array) -> pa.Array:
    data, offsets = extents.gathered(cigars, pairs["cigar_at"], pairs["cigar_at"] + pairs["cigar_size"])
    return pack(data, offsets.astype(np.int32))


SEARCH = Search(
    name="aligned_repeats",
    summary="Pairs of long copies with insertions and deletions, on both strands, each with its alignment.",
    details="The copies lie at any distance, in one record or in two. Each pair is listed once, and its first copy is "
    "the earlier one. With `against`, the first copy is in the searched documents, and the other is in those of "
    "`against`. The copies of a pair never overlap: in a tandem array, the alignment at each multiple of the period is "
    "cut into pairs of neighbours. This is a heuristic: every alignment is true, but a pair may be missed. Take two "
    f"copies with {SURE_RUN} equal bases in a row, whose differences are substitutions and gaps of up to 10 bases. "
    "One row holds both copies whole if each difference has enough equal bases on each side: 8 for a substitution, "
    "and 8 for each base of a gap. That is guaranteed for a `min_identity` up to 0.88, unless `max_occurrences` hides "
    "the pair, or a copy lies in a tandem array or begins within 200 bases of a third. All records are held in memory "
    "at once, up to a billion bases.",
    # Other bounds would make a heuristic find other rows, so no `Bound` here lets a condition tighten its parameter.
    parameters=(
        MIN_COPY_LENGTH.but(default=300, bounds=(Bound("copy_length", is_lower=True),)),
        Parameter(
            "min_identity",
            ratio(lambda identity: Fraction(7, 10) <= identity <= 1, "a share from 0.7 to 1, such as 0.9"),
            default=Fraction(4, 5),
            help="The least share of equal pairs among the alignment's columns.",
            bounds=(Bound("identity", is_lower=True),),
            is_floor=True,
        ),
        Parameter(
            "max_occurrences",
            or_infinite(whole(2)),
            default=250,
            help="Seeds that occur more often are passed over; with `against`, only its occurrences count. It also "
            "limits the alignments that cover one base of a first copy. A warning says how much of the input that "
            "hides.",
        ),
        AGAINST,
        EACH_FILE,
    ),
    columns=(
        NAME,
        START_POS,
        END_POS,
        common.OTHER_NAME,
        common.OTHER_START_POS,
        common.OTHER_END_POS,
        common.OTHER_STRAND,
        Column("copy_length", INTEGER, "The number of bases in the first copy."),
        Column("gap_length", INTEGER, "The number of bases between the copies, or NULL if they are in two records."),
        Column("identity", DOUBLE, "The share of `=` in the CIGAR."),
        Column(
            "cigar",
            VARCHAR,
            "The alignment, with `=`, `X`, `I` and `D`. `I` takes bases of the first copy only, and `D` of the other. "
            "For `-`, the other copy is read as its reverse complement. An N equals nothing.",
        ),
        common.OTHER_DOC_ID,
    ),
    run=_run,
    scope=Scope.COLLECTION,
    function=Function.COLLECTION,
    track=TrackStyle("repeat_region", "concat('also_', other_name, ':', other_start_pos)", masks_other_copy=True),
    needs_dna=True,
    max_bytes=max_bytes,
)
