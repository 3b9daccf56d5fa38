"""The report's section on DNA: long copies, tandem repeats, hairpins and CRISPR-like arrays."""

from typing import NamedTuple

from . import charts
from .genes import Genes
from .queries import Answer, ReportQueries, ResultRow, within_max_rows

PLOTTED_BASES = 100_000_000  # of the longest records, in the dot plot and the families
MAX_PAIRS = 500_000
MAX_CHROMOSOMES = 100  # whose tandem repeats are drawn
# A copy in the dot plot has at least so many bases, and at least one for each so many that are plotted.
# Shorter copies would fill the plot of a large genome.
SHORTEST_DOT = 30
PLOTTED_PER_DOT_BASE = 50_000


class GenomeSection(NamedTuple):
    """What the page shows about DNA."""

    plotted: list[ResultRow]  # the records in the dot plot
    shortest: int  # the least copy length in the dot plot
    dots: Answer
    dot_plot: str | None
    families: Answer | None  # None if even the one longest record has too many bases
    loci: Answer  # the strongest tandem repeats
    chromosomes: Answer  # the tandem repeats along each record
    motifs: Answer
    hairpins: Answer
    crispr: Answer


def section(queries: ReportQueries, genes: Genes | None) -> GenomeSection:
    """Make the section on DNA. With `genes`, the rows of its tables also name their genes."""
    plot_queries = queries.prepare("plotted", bases=PLOTTED_BASES)
    plotted = queries.connection.sql("FROM gapsql_plotted ORDER BY origin").to_arrow_table().to_pylist()
    bases = sum(record["length"] for record in plotted)
    shortest = max(bases // PLOTTED_PER_DOT_BASE, SHORTEST_DOT)
    strictness, dots = within_max_rows(
        lambda strictness: plot_queries.ask("dots", shortest=shortest * strictness, max_rows=MAX_PAIRS)
    )
    families = plot_queries.ask("families") if bases <= PLOTTED_BASES else None
    queries.connection.execute("DROP TABLE gapsql_dna")  # frees the plotted texts
    tandem_queries = queries.prepare("tandem", **queries.id_range("dna"))
    found = GenomeSection(
        plotted=plotted,
        shortest=shortest * strictness,
        dots=dots,
        dot_plot=charts.dot_plot(dots.rows, plotted) if dots.rows else None,
        families=families,
        loci=tandem_queries.ask("loci"),
        chromosomes=tandem_queries.ask("chromosomes", shown=MAX_CHROMOSOMES),
        motifs=queries.top("microsatellites"),
        hairpins=queries.top("hairpins"),
        crispr=queries.top("crispr_arrays"),
    )
    if genes:
        with_positions = (found.families, found.loci, found.hairpins, found.crispr)
        genes.add_to([row for answer in with_positions if answer for row in answer.rows], queries)
    return found
