"""The spacers of CRISPR arrays, one row for each spacer. `crispr_finding` has the algorithm."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

from gapsql.core.columns import DOCUMENT, INTEGER, VARCHAR, Column
from gapsql.core.search import Function, Job, Rows, Search, TrackStyle, rows_of
from gapsql.searches.common import PLACE

from .crispr_finding import MIN_COPIES, find_arrays


def _run(job: Job) -> Iterator[Rows]:
    """Find the arrays, and yield a row for each spacer, numbered within its array and its document."""
    for arrays, documents in find_arrays(job):
        records = []
        for document, own_arrays in groupby(arrays, key=itemgetter(DOCUMENT)):
            for array_number, array in enumerate(own_arrays, 1):
                for spacer_number, spacer in enumerate(array["spacers"], 1):
                    numbers = {DOCUMENT: document, "array_number": array_number, "spacer_number": spacer_number}
                    records.append(spacer | numbers)
        yield rows_of(records, documents)


SEARCH = Search(
    name="crispr_spacers",
    summary="The spacers of CRISPR arrays, in the order of the genome.",
    details="A spacer is the stretch between two neighbouring copies of the repeat, in an array that `crispr_arrays` "
    "finds.",
    parameters=(MIN_COPIES,),
    columns=(
        *PLACE,
        Column("array_number", INTEGER, "The array's number within its record, from 1."),
        Column("spacer_number", INTEGER, "The spacer's number within its array, from 1."),
        Column("text", VARCHAR, "The spacer's bases."),
    ),
    run=_run,
    function=Function.TEXT,
    track=TrackStyle("region", "concat('CRISPR_', array_number, '_spacer_', spacer_number)"),
    needs_dna=True,
)
