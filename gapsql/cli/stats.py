"""The command `stats`."""

from gapsql.corpus.schema import stored_settings
from gapsql.extension import scripts
from gapsql.notices import log
from gapsql.output import results
from gapsql.output.targets import Target
from gapsql.sqltext import sql

from .options import CorpusPath, Format, Output, Raw


def stats(corpus: CorpusPath, format: Format = None, output: Output = None, raw: Raw = False) -> None:
    """Count the repeats of each kind, and show the bounds that they were found with.

    Example: gapsql stats ecoli.duckdb --format json
    """
    with scripts.reading(corpus, functions=False) as connection:
        target = Target.checked(format, output, raw)
        settings = stored_settings(connection, corpus)
        is_for_people = target.format == "table"
        query = sql("output/stats_table" if is_for_people else "output/stats")  # the second has the bounds as a column
        results.write(connection, connection.sql(query), target)
    if is_for_people and output:
        log.info("Bounds:\n%s", settings)
    elif is_for_people:
        print(f"\nBounds:\n{settings}")
