"""CRISPR arrays, one row for each array. `crispr_finding` has the algorithm."""

from collections.abc import Iterator
from itertools import starmap

import pyarrow as pa

from gapsql.core.columns import BIGINT, INTEGER, VARCHAR, Column
from gapsql.core.search import Function, Job, Rows, Search, TrackStyle, rows_of
from gapsql.parameters import Bound
from gapsql.searches.common import PLACE

from .crispr_finding import MIN_COPIES, find_arrays

_SPACER = pa.struct({"start_pos": INTEGER, "end_pos": INTEGER, "text": VARCHAR})
_SPACER_LIST = pa.list_(pa.field("l", _SPACER))  # DuckDB gives a list's items this name


def _run(job: Job) -> Iterator[Rows]:
    return starmap(rows_of, find_arrays(job))  # unlike a loop, this keeps no batch alive while the next is read


SEARCH = Search(
    name="crispr_arrays",
    summary="CRISPR arrays, with the most copies first.",
    details="An array has copies of a repeat of 23 to 50 bases. Between them lie spacers of 20 to 60 bases, which are "
    "unlike each other. The search is a heuristic. It starts from two neighbouring copies that share 16 bases "
    "exactly. It follows the array through copies with up to a quarter of their bases changed, past a ruined copy, "
    "and up to the record's ends. Its accuracy is tested on random arrays with equal copies of 25 to 45 bases, "
    "unrelated spacers of 26 to 50 bases, and 25 to 75% GC. Of those with four or more copies, at least 99 in 100 "
    "come out as one row with all their copies. Of those with five or more copies, of which an inner one is ruined, "
    "at least 98 in 100 do. Fewer than 1 in 100 tandem repeats are taken for an array.",
    parameters=(MIN_COPIES.but(bounds=(Bound("copies", is_lower=True),)),),
    columns=(
        *PLACE,
        Column("copies", BIGINT, "The number of copies of the repeat."),
        Column("period", INTEGER, "The mean distance from the start of one copy to the start of the next."),
        Column("shortest_copy", VARCHAR, "The copy that is most like the consensus, as the genome has it."),
        Column("consensus", VARCHAR, "The most frequent base at each place of the repeat."),
        Column("spacers", _SPACER_LIST, "A list with each spacer's `start_pos`, `end_pos` and `text`."),
    ),
    run=_run,
    function=Function.TEXT,
    track=TrackStyle("CRISPR", "concat('CRISPR_', copies, '_copies')"),
    ranking=("-copies", "doc_id", "start_pos"),
    needs_dna=True,
)
