"""`gapsql find`: files in, rows out. A kind's rows stream; the other searches first get a table of the documents."""

import logging
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection as Connection
from duckdb import DuckDBPyRelation as Relation

from ..arguments import make_query, thread_count
from ..corpus.settings import BOUNDS
from ..errors import GapsqlError
from ..extension import recipes, scripts
from ..kinds import COMPARISONS, KINDS
from ..output import results
from ..output.export import expression, warn_of_shared_names
from ..output.targets import TRACKS, Target
from ..readers.model import File, Options, worded_for_against
from ..sqltext import literal, sql
from . import stream
from .sources import Sources

FUNCTIONS = {name: comparison.arguments for name, comparison in COMPARISONS.items()}
FUNCTIONS["duplicate_share"] = ("min_length", "keep")


@dataclass(frozen=True)
class Search:
    """What `find` was asked for."""

    name: str
    arguments: dict[str, Any]  # bounds, or a recipe's variables
    where: str | None
    target: Target
    threads: str | None


def find(search: Search, paths: list[str], against: list[str], reading: Options, reading_against: Options) -> None:
    search = replace(search, name=search.name.replace("-", "_"))
    _check(search, bool(against))
    if not paths and (search.name not in recipes.all_recipes() or "documents" in recipes.named(search.name).script):
        raise GapsqlError(f"Name the files to search after {search.name}, or - for standard input.")
    with ExitStack() as stack:
        sources = stack.enter_context(Sources.opened(paths, reading, search.target.path))
        if search.name in KINDS:
            query, connection = make_query(KINDS[search.name], search.arguments), stack.enter_context(scripts.session())
            threads = thread_count(search.threads)
            return stream.write(connection, query, sources.documents(), search.where, search.target, threads)
        connection = _with_documents(stack, search, sources)
        connection.execute(f"SET threads = {thread_count(search.threads)}")
        if against:
            others = Sources.opened(against, reading_against, search.target.path, worded_for_against)
            stack.enter_context(others).store(connection, "against")
        if search.name == "shared_repeats" and "both_strands" not in search.arguments and _has_dna(connection):
            logging.getLogger("gapsql").info("These copies are on the same strand. --both-strands finds the rest.")
        if search.target.format in TRACKS:
            warn_of_shared_names(connection)
        results.write(connection, _rows(connection, search, bool(against)), search.target)


def catalogue() -> str:
    lines = [f"Kinds: {', '.join(KINDS)}.", f"Functions: {', '.join(FUNCTIONS)}.", "Recipes, with their variables:"]
    for recipe in recipes.all_recipes().values():
        settings = (line for line in recipe.script.splitlines() if line.startswith("-- --set"))
        lines += [f"  {recipe.name}: {recipe.purpose}", *(f"     {line[2:]}" for line in settings)]
    return "\n".join(lines)


def _check(search: Search, has_against: bool) -> None:
    name, given = search.name, [*search.arguments, *["against"] * has_against]
    if name in KINDS or name in FUNCTIONS:
        taken = FUNCTIONS.get(name) or KINDS[name].arguments
        taken = tuple(one for one in taken if one != "alphabet" and (one != "max_rows" or name in FUNCTIONS))
    elif name in (known := recipes.all_recipes()):
        taken = (*known[name].variables, *(sorted(BOUNDS | {"kinds"}) if _needs_stored_repeats(name) else ()))
    else:
        raise GapsqlError(
            f"There is nothing named {name!r} to find. The name comes first, and then the files.\n"
            f"Kinds: {', '.join(KINDS)}.\nFunctions: {', '.join(FUNCTIONS)}.\nRecipes: {', '.join(known)}."
        )
    if unknown := [one for one in given if one not in taken]:
        raise GapsqlError(f"{name} takes no {unknown[0]}. It takes {', '.join(taken) or 'nothing'}.")
    if name in KINDS:
        make_query(KINDS[name], search.arguments)
        if not (KINDS[name].scored or search.arguments or search.where):
            floor = "--min-length" if name == "runs" else "--min-copy-length"
            logging.getLogger("gapsql").info(
                "These are all %s, most of them short and by chance. %s narrows them.", name, floor
            )


def _has_dna(connection: Connection) -> bool:
    return bool(connection.execute("SELECT 1 FROM documents WHERE alphabet = 'dna' LIMIT 1").fetchall())


def _needs_stored_repeats(name: str) -> bool:
    return name not in FUNCTIONS and "corpus_settings" in recipes.named(name).script


def _with_documents(stack: ExitStack, search: Search, sources: Sources) -> Connection:
    corpus = sources.only_corpus if search.name not in COMPARISONS else None
    if _needs_stored_repeats(search.name):
        variables = recipes.named(search.name).variables
        bounds = {name: value for name, value in search.arguments.items() if name not in variables}
        if corpus is None or bounds:
            corpus = _loaded(stack, sources, bounds)
    connection = stack.enter_context(scripts.reading(corpus or ":memory:", search.target.path))
    if corpus is None:
        sources.store(connection, "documents")
    return connection


def _loaded(stack: ExitStack, sources: Sources, bounds: dict[str, Any]) -> str:
    from ..corpus.loading import load

    files = [one.path for one in sources.inputs if isinstance(one, File)]
    if len(files) < len(sources.inputs):
        raise GapsqlError("This recipe reads stored repeats. Give it files, or one corpus and no bounds.")
    corpus = str(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="gapsql-")), "corpus.duckdb"))
    load(corpus, files, **vars(sources.reading), **bounds)
    return corpus


def _rows(connection: Connection, search: Search, has_against: bool) -> Relation:
    name, arguments = search.name, search.arguments
    if name in FUNCTIONS:
        given = (arguments | {"against": "against"} if has_against else arguments).items()
        spelled = "".join(f", {key} := {value if isinstance(value, bool) else literal(value)}" for key, value in given)
        script = sql(f"find/{name}", arguments=spelled, others="against" if has_against else "documents")
    else:
        recipe = recipes.named(name)
        scripts.set_variables(connection, {key: arguments[key] for key in recipe.variables if key in arguments})
        script = recipe.script
    rows = scripts.run(connection, script)
    assert rows is not None
    rows = rows.filter(expression(search.where)) if search.where else rows
    if name in FUNCTIONS:
        return rows.project("* EXCLUDE source")
    return rows.project("name, * EXCLUDE name") if "name" in rows.columns else rows
