"""The parameters, columns, track styles and small functions that searches of several subjects share.

A repeat is direct if its right copy reads like its left one, and mirrored if the right copy reads backwards.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from gapsql.core.columns import BIGINT, DOUBLE, END_POS, INTEGER, NAME, START_POS, VARCHAR, Column
from gapsql.core.search import Job, TrackStyle
from gapsql.documents.batch import Documents, joined
from gapsql.documents.letters.alphabets import Letters
from gapsql.documents.letters.buffers import pack
from gapsql.engine.base.vectors import PADDING
from gapsql.parameters import Parameter, as_given, at_least, at_most, count, flag, or_infinite, whole
from gapsql.runtime.arrays import Array

MIN_COPY_LENGTH = Parameter(
    "min_copy_length", count, default=1, help="The shortest copy.", bounds=(at_least("copy_length"),), is_floor=True
)
MIN_GAP = Parameter("min_gap", whole(0), default=0, help="The shortest gap.", bounds=(at_least("gap_length"),))
MAX_GAP = Parameter(
    "max_gap", or_infinite(whole(0)), default=None, help="The longest gap.", bounds=(at_most("gap_length", 0),)
)
MIN_PERIOD = Parameter("min_period", count, default=1, help="The shortest period.", bounds=(at_least("period"),))
MAX_PERIOD = Parameter(
    "max_period", or_infinite(count), default=None, help="The longest period.", bounds=(at_most("period", 1),)
)
MAX_TEXT = Parameter(
    "max_text",
    whole(0),
    default=1000,
    help="The most letters of a copy or unit that are spelled out. The text of a longer one is NULL.",
    blanks=("copy_text", "unit"),
)
AGAINST = Parameter(
    "against",
    as_given,
    default=None,
    help="Look for copies only in these other documents.",
    metavar="PATH",
    repeats=True,
)
OVERLAPPING = Parameter(
    "overlapping",
    flag,
    default=False,
    help="Let the copies touch or overlap. A gap may then be negative, and alpha may be any number above 0.",
    metavar=None,
)


def _adapt_min_gap(min_gap: Parameter, given: Mapping[str, Any]) -> Parameter:
    """Let `min_gap` be negative if copies may overlap. Otherwise make its default 1, which keeps them apart."""
    if OVERLAPPING.value(given):
        return min_gap.but(parse=whole(None))
    return min_gap.but(default=1)


def _adapt_max_gap(max_gap: Parameter, given: Mapping[str, Any]) -> Parameter:
    """Let `max_gap` be negative if copies may overlap."""
    if OVERLAPPING.value(given):
        return max_gap.but(parse=or_infinite(whole(None)))
    return max_gap


# The bounds on the gap for the searches that take OVERLAPPING.
DIRECT_MIN_GAP = MIN_GAP.but(
    default=None, help="The shortest gap. Default: 1, or no bound with overlapping.", adapt=_adapt_min_gap
)
DIRECT_MAX_GAP = MAX_GAP.but(adapt=_adapt_max_gap)

PLACE = (NAME, START_POS, END_POS)
COPY_LENGTH = Column("copy_length", INTEGER, "The number of letters in one copy.")
COPY_TEXT = Column("copy_text", VARCHAR, "The left copy.")
EXPONENT = Column("exponent", DOUBLE, "The repeat's length divided by its period.")
_LENGTHS = (
    Column("period", INTEGER, "`copy_length + gap_length`."),
    COPY_LENGTH,
    Column("gap_length", INTEGER, "The number of letters between the copies; 0 or less if they touch or overlap."),
)
_COPIES = (
    COPY_TEXT,
    Column("left_end_pos", INTEGER, "The left copy's last character."),
    Column("right_start_pos", INTEGER, "The right copy's first character."),
)
DIRECT_COLUMNS = (*PLACE, *_LENGTHS, EXPONENT, *_COPIES)
MIRRORED_COLUMNS = (*PLACE, *_LENGTHS, *_COPIES)

# For rows whose other copy may lie in another document, and on the other strand.
OTHER_NAME = Column("other_name", VARCHAR, "The name of the other copy's document.", in_function=False)
OTHER_DOC_ID = Column("other_doc_id", BIGINT, "The other copy's document.")
OTHER_START_POS = Column("other_start_pos", INTEGER, "The other copy's first character, counted on the forward strand.")
OTHER_END_POS = Column("other_end_pos", INTEGER, "The other copy's last character.")
OTHER_STRAND = Column("strand", VARCHAR, "`+`, or `-` if the other copy is the reverse complement.")


def _track_of_two_copies(gff3_type: str, prefix: str) -> TrackStyle:
    """Return a style whose labels read like `direct_12_gap_5`, where `direct` is the prefix."""
    return TrackStyle(gff3_type, f"concat('{prefix}_', copy_length, '_gap_', gap_length)")


DIRECT_TRACK = _track_of_two_copies("direct_repeat", "direct")
INVERTED_TRACK = _track_of_two_copies("inverted_repeat", "inverted")
MIRRORED_TRACK = _track_of_two_copies("repeat_region", "mirrored")  # the Sequence Ontology has no term for it


def rounded(shares: Any) -> Any:
    """Round a number, or an array of numbers, to four decimal places. A half is rounded up."""
    return np.floor(shares * 1e4 + 0.5) / 1e4


def stretch_of(letters: Letters, start: int, length: int) -> Array:
    """Return some consecutive letters of a batch. `start` counts through the whole batch, as in the engine's rows."""
    return letters.flat()[PADDING + start : PADDING + start + length]


def strand_signs(is_reverse: Array) -> pa.Array:
    """Return a column of strings with `-` for each true value, and `+` for each false one."""
    signs = np.frombuffer(b"+-", np.uint8)[is_reverse.view(np.uint8)]
    return pack(signs, np.arange(len(signs) + 1, dtype=np.int32))


def both_collections(job: Job) -> tuple[Documents, Documents | None] | None:
    """Read all of a job's documents, and all those of `against` if that is given.

    Return None if either collection is empty, since the search then has no rows.
    """
    own = joined(job.documents)
    against = None if job.against is None else joined(job.against)
    if own is None or (job.against is not None and against is None):
        return None
    return own, against
