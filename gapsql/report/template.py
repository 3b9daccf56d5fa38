"""Fill in the report's HTML templates, and define the filters that they use."""

from pathlib import Path

import jinja2

from gapsql.output.terminal import visible

from .texts import shortened


def render(**variables: object) -> str:
    """Return the page as HTML, in which the text of all variables is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {
        "visible": visible,
        "number": _number,
        "percent": _percent,
        "counted": _counted,
        "shortened": shortened,
    }
    return environment.get_template("page.html").render(variables)


def _number(value: float | None, decimals: int = 0) -> str:
    return "–" if value is None else f"{value:,.{decimals}f}"


def _percent(share: float) -> str:
    """Return a share as a percentage, with more decimals if it is small: 12.3%, 0.12% or 0.0012%."""
    if share >= 0.01 or share == 0:
        return f"{share:.1%}"
    if share >= 0.0001:
        return f"{share:.2%}"
    return f"{share:.4%}"


def _counted(count: int, singular: str, plural: str | None = None) -> str:
    """Return a number with its noun, such as `1 base` or `1,200 bases`."""
    if count == 1:
        return f"1 {singular}"
    return f"{count:,} {plural or singular + 's'}"
