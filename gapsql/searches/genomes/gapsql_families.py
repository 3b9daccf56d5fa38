"""`dispersed_repeats` as a function that has all the columns of `find`, for the report.

The report searches only some records of its inputs, which takes a function. The public one keeps its columns for ever.
"""

from dataclasses import replace

from . import dispersed_repeats

SEARCH = replace(
    dispersed_repeats.SEARCH,
    name="gapsql_families",
    summary="For the report: dispersed repeats, with their full-length copies.",
    columns=tuple(
        column._replace(in_function=True) if column.is_added else column for column in dispersed_repeats.SEARCH.columns
    ),
    is_public=False,
)
