"""Every search, each declared once, beside its code. A new one is a file with `SEARCHES`, and its name here."""

from importlib import import_module

from gapsql.core.search import Search
from gapsql.errors import GapsqlError

_FILES = (
    "exact.finding",
    "imperfect.approximate_inverted_repeats",
    "genomes.microsatellites",
    "genomes.hairpins",
    "genomes.crispr_finding",
    "genomes.dispersed_repeats",
    "exact.shared_repeats",
    "genomes.bed_overlaps",
    "texts.duplicate_spans",
    "texts.repeated_phrases",
    "texts.repetition_scores",
    "texts.coverage",
    "paper.copy_classes",
    "texts.gapsql_texts",
)

ALL: dict[str, Search] = {one.name: one for file in _FILES for one in import_module(f"{__name__}.{file}").SEARCHES}
PUBLIC = {name: search for name, search in ALL.items() if search.is_public}


def named(name: object) -> Search:
    if not isinstance(name, str) or (known := name.replace("-", "_")) not in ALL:
        raise GapsqlError(
            f"There is no search named {name!r:.200}. The name comes first, and then the files. "
            f"The searches are {', '.join(PUBLIC)}."
        )
    return ALL[known]
