"""The catalogue of all searches.

Each search has a file that is named after it, in the folder of its subject, and that declares its record as `SEARCH`.
To add a search, write such a file and list it in `_MODULES`.
"""

from importlib import import_module

from gapsql.core.search import Search
from gapsql.errors import GapsqlError

# In the order in which the help and the reference show the searches.
_MODULES = (
    "exact.runs",
    "exact.gapped_repeats",
    "exact.subrepetitions",
    "exact.gapped_palindromes",
    "exact.inverted_repeats",
    "imperfect.approximate_repeats",
    "imperfect.approximate_inverted_repeats",
    "imperfect.tandem_repeats",
    "genomes.microsatellite_loci",
    "genomes.microsatellites",
    "genomes.hairpins",
    "genomes.crispr_arrays",
    "genomes.crispr_spacers",
    "genomes.aligned_repeats",
    "genomes.dispersed_repeats",
    "exact.shared_repeats",
    "genomes.bed_overlaps",
    "texts.duplicate_spans",
    "texts.duplicate_share",
    "texts.repeated_phrases",
    "texts.gapsql_passages",
    "texts.repetition_scores",
    "texts.coverage",
    "paper.repeats_per_alpha",
    "paper.copy_classes",
    "paper.conjecture",
    "texts.gapsql_texts",
    "genomes.gapsql_families",
)

# These searches take the parameters of all storable searches, so they cannot be imported before `STORABLE` is complete.
_BUILT_ON_STORABLE = {"genomes.bed_overlaps"}


def _declared_in(modules: list[str]) -> dict[str, Search]:
    """Import modules of this package, and return their searches by name."""
    records = [import_module(f"{__name__}.{module}").SEARCH for module in modules]
    return {search.name: search for search in records}


_INDEPENDENT = _declared_in([module for module in _MODULES if module not in _BUILT_ON_STORABLE])
STORABLE = {name: search for name, search in _INDEPENDENT.items() if search.is_storable}
ALL = _declared_in(list(_MODULES))
PUBLIC = {name: search for name, search in ALL.items() if search.is_public}


def named(name: object) -> Search:
    """Return the search that a user has named. A hyphen may stand for an underscore."""
    search = ALL.get(name.replace("-", "_")) if isinstance(name, str) else None
    if search is None:
        raise GapsqlError(
            f"There is no search named {name!r:.200}. The name comes first, and then the files. "
            f"The searches are {', '.join(PUBLIC)}."
        )
    return search
