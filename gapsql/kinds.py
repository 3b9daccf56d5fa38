"""Each kind of repeat, described once. Python, SQL, the corpus schema and the command line follow from this."""

from dataclasses import dataclass
from typing import Literal

from .errors import GapsqlError

ALPHABETS = ("text", "dna", "protein", "words")
MAX_LETTERS = 2**31 - 1  # in one document, so that positions are INTEGER
MAX_TEXT = 1000
MAX_ROWS = 100_000_000
MAX_PAIRS = 3 * 10**12  # letters times window in a search with mismatches: about a minute on one core
MIN_SHARED = 50  # letters of a shared repeat or a duplicate window, by default

MAX_COLLECTION = 2_000_000_000  # bytes or tokens in one search across documents, so that positions have 31 bits
TOO_LARGE = (
    f"The collection is too large for one call, which takes {MAX_COLLECTION:,} bytes of text or token ids, "
    "against and a second strand included. `gapsql dedup` has no such limit."
)


@dataclass(frozen=True)
class Kind:
    name: str
    bounds: tuple[str, ...]  # the arguments that choose rows; the first is also second by position
    columns: tuple[str, ...]
    min_gap: int = 1
    mirror: Literal["reverse", "complement"] | None = None
    defaults: tuple[tuple[str, int], ...] = ()  # those that differ from kind to kind

    def __reduce__(self) -> tuple[object, ...]:
        """A kind is the same object on a worker too."""
        return kind_named, (self.name,)

    @property
    def arguments(self) -> tuple[str, ...]:
        alphabet = () if self.mirror == "complement" else ("alphabet",)
        return (*self.bounds, *alphabet, "max_text", "max_rows")

    @property
    def scored(self) -> bool:
        return "score" in self.columns

    @property
    def has_copies(self) -> bool:
        return "copy_text" in self.columns

    @property
    def text_column(self) -> str:
        return "unit" if "unit" in self.columns else "copy_text"

    @property
    def column_types(self) -> dict[str, str]:
        special = dict.fromkeys(("exponent", "identity", "copies"), "DOUBLE")
        special |= {"score": "BIGINT", self.text_column: "VARCHAR"}
        return {column: special.get(column, "INTEGER") for column in self.columns}


_COPY_BOUNDS = ("min_copy_length", "min_gap", "max_gap", "min_period", "max_period")
_SHAPE = ("start_pos", "end_pos", "period", "copy_length", "gap_length")
_COPIES = ("copy_text", "left_end_pos", "right_start_pos")

RUNS = Kind(
    "runs",
    ("min_length", "min_exponent", "min_period", "max_period"),
    ("start_pos", "end_pos", "period", "length", "exponent", "unit"),
)
GAPPED_REPEATS = Kind("gapped_repeats", ("alpha", *_COPY_BOUNDS, "overlapping"), (*_SHAPE, "exponent", *_COPIES))
SUBREPETITIONS = Kind("subrepetitions", ("delta", *_COPY_BOUNDS), GAPPED_REPEATS.columns)
GAPPED_PALINDROMES = Kind("gapped_palindromes", ("alpha", *_COPY_BOUNDS), (*_SHAPE, *_COPIES), 2, "reverse")
INVERTED_REPEATS = Kind("inverted_repeats", GAPPED_PALINDROMES.bounds, GAPPED_PALINDROMES.columns, 0, "complement")

_SCORING = ("min_score", "mismatch_penalty")
_SCORES = ("mismatches", "identity", "score")

APPROXIMATE_REPEATS = Kind(
    "approximate_repeats",
    (*_SCORING, *_COPY_BOUNDS, "overlapping"),
    (*GAPPED_REPEATS.columns, *_SCORES),
    defaults=(("max_period", 1000),),
)
APPROXIMATE_INVERTED_REPEATS = Kind(
    "approximate_inverted_repeats",
    (*_SCORING, *_COPY_BOUNDS),
    (*INVERTED_REPEATS.columns, *_SCORES),
    min_gap=0,
    mirror="complement",
    defaults=(("max_gap", 100),),
)
TANDEM_REPEATS = Kind(
    "tandem_repeats",
    (*_SCORING, "indel_penalty", "min_period", "max_period", "min_copies"),
    ("start_pos", "end_pos", "period", "length", "copies", "identity", "mismatches", "indels", "score", "unit"),
    defaults=(("min_score", 50), ("mismatch_penalty", 7), ("max_period", 500)),
)

_EXACT = (RUNS, GAPPED_REPEATS, SUBREPETITIONS, GAPPED_PALINDROMES, INVERTED_REPEATS)
KINDS = {kind.name: kind for kind in (*_EXACT, APPROXIMATE_REPEATS, APPROXIMATE_INVERTED_REPEATS, TANDEM_REPEATS)}
DEFAULT_KINDS = (RUNS.name, GAPPED_REPEATS.name, SUBREPETITIONS.name)


@dataclass(frozen=True, eq=False)
class Comparison:
    """A search across the documents of a collection. A corpus stores none, since each load would change its rows."""

    name: str
    arguments: tuple[str, ...]
    column_types: dict[str, str]

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.column_types)


_PLACE = {"doc_id": "BIGINT", "start_pos": "INTEGER", "end_pos": "INTEGER"}

SHARED_REPEATS = Comparison(
    "shared_repeats",
    ("min_copy_length", "both_strands", "against", "alphabet", "max_text", "max_rows"),
    _PLACE
    | {f"other_{name}": dtype for name, dtype in _PLACE.items()}
    | {"copy_length": "INTEGER", "copy_text": "VARCHAR", "strand": "VARCHAR"},
)
DUPLICATE_SPANS = Comparison(
    "duplicate_spans",
    ("min_length", "keep", "against", "alphabet", "max_rows"),
    _PLACE | {"length": "INTEGER", "first_doc_id": "BIGINT", "first_start_pos": "INTEGER"},
)
COMPARISONS = {comparison.name: comparison for comparison in (SHARED_REPEATS, DUPLICATE_SPANS)}


@dataclass(frozen=True, eq=False)
class Step:
    """A table function that does what SQL cannot, for a recipe or the report. It is not part of the interface."""

    name: str
    function: str  # as module.name in `search.steps`
    arguments: tuple[str, ...]
    column_types: dict[str, str]
    on_collection: bool = False  # it takes a collection and returns rows; or else texts, and returns each one's rows

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(self.column_types)


_PHRASE = {"words": "INTEGER", "first_pos": "INTEGER", "phrase": "VARCHAR"}
STEPS = (
    Step(
        "gapsql_crispr_arrays",
        "crispr.arrays",
        (),
        {"start_pos": "INTEGER", "end_pos": "INTEGER", "copies": "BIGINT", "period": "INTEGER"}
        | {"best_copy": "VARCHAR", "consensus": "VARCHAR"}
        | {"spacers": "STRUCT(start_pos INTEGER, end_pos INTEGER, text VARCHAR)[]"},
    ),
    Step(
        "gapsql_copy_classes",
        "classes.count",
        ("alpha", "alphabet"),
        {"class": "VARCHAR", "repeats": "BIGINT", "longest_copy": "BIGINT"},
    ),
    Step(
        "gapsql_phrases", "phrases.within_documents", ("min_words",), _PHRASE | {"places": "BIGINT", "loop": "BOOLEAN"}
    ),
    Step(
        "gapsql_passages",
        "phrases.across_documents",
        ("min_words", "passages"),
        _PHRASE | {"doc_id": "BIGINT", "documents": "BIGINT"},
        on_collection=True,
    ),
    Step(
        "gapsql_families",
        "families.search",
        ("min_length", "max_gap"),
        _PLACE | {"family": "INTEGER", "copies": "INTEGER", "strand": "VARCHAR"},
        on_collection=True,
    ),
)


def kind_named(name: str) -> Kind:
    if name not in KINDS:
        raise GapsqlError(f"There is no kind of repeat named {name!r}. The kinds are {', '.join(KINDS)}.")
    return KINDS[name]
