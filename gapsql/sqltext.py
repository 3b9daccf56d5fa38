"""Find the packaged SQL, and quote what cannot go in as a parameter."""

from functools import cache
from pathlib import Path
from string import Template

# Inside the package once installed, and beside it in a checkout.
FOLDER = next(folder / "sql" for folder in Path(__file__).parents[:2] if (folder / "sql").is_dir())


@cache
def _read(name: str) -> str:
    return (FOLDER / f"{name}.sql").read_text(encoding="utf-8")


def sql(file: str, /, **fragments: object) -> str:
    """Return a file of `sql/`, such as "macros/find", with each `${name}` replaced by a fragment of SQL."""
    return Template(_read(file)).safe_substitute(fragments)


def literal(text: object) -> str:
    """Quote a value as an SQL string."""
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    """Quote the name of a table or a column."""
    return '"' + name.replace('"', '""') + '"'
