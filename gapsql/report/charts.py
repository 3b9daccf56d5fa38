"""The report's charts, each as SVG in a data URL.

Charts hold numbers only. Users' names stay in the page, which escapes them.
"""

import base64
import io

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter, PercentFormatter

from gapsql.runtime.arrays import Array

from .queries import ResultRow

WIDTH = 10  # inches
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#8a949e"  # told apart with any colour vision
NUMBERED_RECORDS = 30  # a dot plot of more records does not mark them
SHARE_STEPS = 20  # as in sql/report/shares.sql
NO_COUNT = 0.5  # stands for 0 on a logarithmic axis of counts


def _data_url(figure: Figure) -> str:
    """Return a figure as a data URL that is the same in every run."""
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    svg = io.BytesIO()
    with rc_context({"svg.hashsalt": "gapsql"}):
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def against_chance(kinds: dict[str, list[ResultRow]], thresholds: dict[str, ResultRow], letter_name: str) -> str:
    """Draw for each kind of repeat its observed and shuffled counts by copy length, and where they part."""
    figure = Figure(figsize=(WIDTH, 3.1), layout="constrained")
    for number, (title, rows) in enumerate(kinds.items(), 1):
        axes = figure.add_subplot(1, len(kinds), number)
        _draw_counts(axes, rows, "shuffled", GREY, line_width=3.5)
        _draw_counts(axes, rows, "observed", BLUE, line_width=1.6)
        if title in thresholds:
            axes.axvline(thresholds[title]["copy_length"], color=ORANGE, ls=":", label="beyond chance")
        shortest, longest = rows[0]["copy_length"], rows[-1]["copy_length"]
        axes.set(title=title, xscale="log", yscale="log", xlim=(0.9 * shortest, 1.3 * longest), ylim=(NO_COUNT, None))
        axes.set_xlabel(f"copy length in {letter_name}s")
        axes.xaxis.set_major_locator(LogLocator(subs=_ticks_in_a_decade(shortest, longest)))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set(major_formatter=EngFormatter(sep=""), minor_formatter=NullFormatter())
        if number == 1:
            axes.set_ylabel("repeats this long or longer")
            axes.legend(frameon=False)
    return _data_url(figure)


def _draw_counts(axes: Axes, rows: list[ResultRow], column: str, colour: str, line_width: float) -> None:
    """Draw a column of counts as steps, which fall to the axis after the longest copy."""
    lengths = [row["copy_length"] for row in rows if row[column]]
    counts = [row[column] for row in rows if row[column]]
    if lengths:
        lengths.append(lengths[-1])
        counts.append(NO_COUNT)
    else:  # nothing is drawn, but the legend has the line
        lengths, counts = [np.nan], [np.nan]
    axes.step(lengths, counts, where="pre", color=colour, lw=line_width, label=column)


def _ticks_in_a_decade(shortest: int, longest: int) -> tuple[float, ...]:
    """Return the ticks between 1 and 10 for a logarithmic axis: the fewer, the wider its range is."""
    if longest < 5 * shortest:
        return 1, 1.2, 1.5, 2, 3, 5, 8
    if longest < 100 * shortest:
        return 1, 2, 5
    return (1,)


def dot_plot(pairs: list[ResultRow], records: list[ResultRow]) -> str:
    """Draw pairs of copies, which come longest first, on records that are laid end to end."""
    size = sum(record["length"] for record in records)
    figure = Figure(figsize=(7.5, 7.5), dpi=130, layout="constrained")
    axes = figure.add_subplot(xlim=(0, size), ylim=(0, size), aspect="equal", xlabel="position", ylabel="position")
    axes.axline((0, 0), slope=1, color=GREY, lw=0.5)
    _draw_pairs(axes, pairs, "+", size)
    _draw_pairs(axes, pairs, "-", size)
    if 1 < len(records) <= NUMBERED_RECORDS:
        _mark_records(axes, records, size)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(EngFormatter(sep=""))
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return _data_url(figure)


def _draw_pairs(axes: Axes, pairs: list[ResultRow], strand: str, size: int) -> None:
    """Draw the pairs of one strand on both sides of the diagonal. They are pixels, so that many keep the page small.

    Each pair is a dot that grows with its length. A pair that is long enough to show as a line is one too.
    """
    colour, label = (BLUE, "direct") if strand == "+" else (ORANGE, "inverted")
    chosen = [(pair["x"], pair["y"], pair["copy_length"]) for pair in pairs if pair["strand"] == strand]
    mirrored = [(y, x, length) for x, y, length in chosen]
    points: Array = np.array(chosen + mirrored).reshape(-1, 3)
    x, y, length = points[:, 0], points[:, 1], points[:, 2]
    y_from, y_to = (y, y + length) if strand == "+" else (y + length, y)
    lines = np.stack([x, y_from, x + length, y_to], axis=1).reshape(-1, 2, 2)
    is_visible = length > size / 500
    axes.add_collection(LineCollection(list(lines[is_visible]), colors=colour, lw=2, rasterized=True))
    areas = np.clip(40 * length / pairs[0]["copy_length"], 3, None)  # in square points
    axes.scatter(x + length / 2, y + length / 2, areas, colour, lw=0, alpha=0.7, label=label, rasterized=True)


def _mark_records(axes: Axes, records: list[ResultRow], size: int) -> None:
    """Draw the borders between records, and above the plot the number of each record that is wide enough for it."""
    for number, record in enumerate(records, 1):
        axes.axvline(record["origin"], color=GREY, lw=0.3)
        axes.axhline(record["origin"], color=GREY, lw=0.3)
        if record["length"] > size / 60:
            middle = record["origin"] + record["length"] / 2
            axes.text(middle, 1.005 * size, str(number), ha="center", size=8)


def shares(steps: list[ResultRow]) -> str:
    """Draw a histogram of the documents by their duplicate share. Step 0, with no duplicates, is a grey bar."""
    figure = Figure(figsize=(WIDTH, 2.8), layout="constrained")
    axes = figure.add_subplot(xlabel="share of a document that came before", ylabel="documents", xlim=(-0.06, 1.01))
    left_edges = [(row["step"] - 1) / SHARE_STEPS for row in steps]
    counts = [row["documents"] for row in steps]
    colours = [BLUE if row["step"] else GREY for row in steps]
    bars = axes.bar(left_edges, counts, 1 / SHARE_STEPS, align="edge", color=colours, edgecolor="white", log=True)
    axes.bar_label(bars, [f"{count:,}" for count in counts], size=8)
    axes.set_ylim(NO_COUNT, 3 * max(counts))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.yaxis.set(major_formatter=EngFormatter(sep=""), minor_formatter=NullFormatter())
    return _data_url(figure)
