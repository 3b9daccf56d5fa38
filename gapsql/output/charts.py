"""The report's charts, as SVG. They hold numbers only: users' names stay in the page, which escapes them."""

import base64
import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, NullFormatter

from ..kinds import KINDS

Rows = list[dict[str, Any]]

WIDTH = 10  # inches
_OKABE_ITO = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#f0e442"
COLOURS = dict(zip(KINDS, _OKABE_ITO, strict=True))


def _data_url(figure: Figure) -> str:
    svg = io.BytesIO()
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    with rc_context({"svg.hashsalt": "gapsql"}):
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def _by_kind(rows: Rows) -> dict[str, Rows]:
    return {kind: own for kind in KINDS if (own := [row for row in rows if row["kind"] == kind])}


def _panels(count: int, height: float) -> tuple[Figure, Sequence[Any]]:
    columns, lines = min(count, 3), (count + 2) // 3
    figure = Figure(figsize=(WIDTH, height * lines), layout="constrained")
    return figure, [figure.add_subplot(lines, columns, number + 1) for number in range(count)]


def heat_map(rows: Rows) -> str:
    kinds = _by_kind(rows)
    figure, panels = _panels(len(kinds), 3.1)
    shape = [max(row[name] for row in rows).bit_length() for name in ("copy_length_from", "period_from")]
    norm = LogNorm(1, max(10, *(row["repeats"] for row in rows)))
    for axes, (kind, cells) in zip(panels, kinds.items(), strict=True):
        grid = np.full(shape, np.nan)
        for cell in cells:
            grid[cell["copy_length_from"].bit_length() - 1, cell["period_from"].bit_length() - 1] = cell["repeats"]
        mesh = axes.pcolormesh(2.0 ** np.arange(shape[1] + 1), 2.0 ** np.arange(shape[0] + 1), grid, norm=norm)
        ylabel = "length − period" if kind == "runs" else "copy length"
        axes.set(title=kind, xscale="log", yscale="log", xlabel="period", ylabel=ylabel)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set(major_formatter=EngFormatter(sep=""), minor_formatter=NullFormatter())
    figure.colorbar(mesh, ax=panels, label="repeats")
    return _data_url(figure)


def exponents(rows: Rows) -> str:
    kinds = _by_kind(rows)
    figure, panels = _panels(len(kinds), 2.6)
    for axes, (kind, bars) in zip(panels, kinds.items(), strict=True):
        lows, widths = [bar["exponent_from"] for bar in bars], [bar["width"] for bar in bars]
        axes.bar(
            lows, [bar["repeats"] for bar in bars], widths, align="edge", color=COLOURS[kind], edgecolor="white", lw=0.4
        )
        axes.set(title=kind, xlabel="exponent", ylabel="repeats", yscale="log", ylim=(0.5, None))
        axes.yaxis.set_minor_formatter(NullFormatter())
        if max(lows) >= 8:
            axes.set_xscale("log", base=2)
            axes.xaxis.set_major_formatter(EngFormatter(sep="", places=0))
    return _data_url(figure)


def density(rows: Rows) -> str:
    """One document's rows."""
    figure, (axes,) = _panels(1, 1.9)
    size, width = rows[0]["characters"], rows[0]["width"]
    edges = np.append(np.arange(0, size, width), size)
    for kind, windows in _by_kind(rows).items():
        counts = np.zeros(len(edges) - 1)
        counts[[window["window"] for window in windows]] = [window["repeats"] for window in windows]
        axes.stairs(1000 * counts / np.diff(edges), edges, baseline=None, label=kind, color=COLOURS[kind])
    axes.set(xlabel="position", ylabel="per 1,000", xlim=(0, size), ylim=(0, 1.08 * axes.get_ylim()[1]))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    figure.legend(loc="outside right upper", frameon=False)
    return _data_url(figure)
