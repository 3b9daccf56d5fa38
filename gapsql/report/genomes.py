"""The report's part on DNA."""

from typing import NamedTuple

from . import charts
from .genes import Genes
from .queries import Answer, ReportQueries, Rows, within_max_rows

PLOTTED_BASES = 100_000_000  # of the longest records, in the dot plot and the families
MAX_PAIRS = 500_000
MAX_CHROMOSOMES = 100


class GenomeSection(NamedTuple):
    plotted: Rows
    shortest: int  # copy in the dot plot
    dots: Answer
    dot_plot: str | None
    families: Answer | None
    loci: Answer
    chromosomes: Answer
    motifs: Answer
    hairpins: Answer
    crispr: Answer


def section(asker: ReportQueries, genes: Genes | None) -> GenomeSection:
    plotting = asker.prepare("plotted", bases=PLOTTED_BASES)
    plotted = asker.connection.sql("FROM gapsql_plotted ORDER BY origin").to_arrow_table().to_pylist()
    size = sum(record["length"] for record in plotted)
    shortest = max(size // 50_000, 30)  # shorter copies would fill the plot of a large genome
    strictness, dots = within_max_rows(
        lambda strictness: plotting.ask("dots", shortest=shortest * strictness, max_rows=MAX_PAIRS)
    )
    families = plotting.ask("families") if size <= PLOTTED_BASES else None
    asker.connection.execute("DROP TABLE gapsql_dna")
    tandem = asker.prepare("tandem", **asker.id_range("dna"))
    found = GenomeSection(
        plotted,
        shortest * strictness,
        dots,
        charts.dot_plot(dots.rows, plotted) if dots.rows else None,
        families,
        tandem.ask("loci"),
        tandem.ask("chromosomes", shown=MAX_CHROMOSOMES),
        *map(asker.top, ("microsatellites", "hairpins", "crispr_arrays")),
    )
    if genes:
        with_places = filter(None, (found.families, found.loci, found.hairpins, found.crispr))
        genes.add_to([row for answer in with_places for row in answer.rows], asker)
    return found
