"""The report's charts, as SVG. They hold numbers only: users' names stay in the page, which escapes them."""

import base64
import io

import numpy as np
from matplotlib import rc_context
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter, PercentFormatter

from .queries import Rows

WIDTH = 10  # inches
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#8a949e"  # told apart with any colour vision
NUMBERED_RECORDS = 30


def _data_url(figure: Figure) -> str:
    svg = io.BytesIO()
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    with rc_context({"svg.hashsalt": "gapsql"}):
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()


def against_chance(kinds: dict[str, Rows], thresholds: dict[str, dict[str, int]], unit: str) -> str:
    figure = Figure(figsize=(WIDTH, 3.1), layout="constrained")
    for number, (name, rows) in enumerate(kinds.items(), 1):
        axes = figure.add_subplot(1, len(kinds), number)
        for origin, colour, width in (("shuffled", GREY, 3.5), ("observed", BLUE, 1.6)):
            points = [(row["copy_length"], row[origin]) for row in rows if row[origin]]
            lengths, counts = zip(*points, (points[-1][0], 0.5) if points else (np.nan, np.nan), strict=True)
            axes.step(lengths, counts, where="pre", color=colour, lw=width, label=origin)
        if name in thresholds:
            axes.axvline(thresholds[name]["copy_length"], color=ORANGE, ls=":", label="beyond chance")
        shortest, longest = rows[0]["copy_length"], rows[-1]["copy_length"]
        axes.set(title=name, xscale="log", yscale="log", xlim=(0.9 * shortest, 1.3 * longest), ylim=(0.5, None))
        axes.set(xlabel=f"copy length in {unit}s", ylabel="repeats this long or longer" * (number == 1))
        ticks = (1, 1.2, 1.5, 2, 3, 5, 8) if longest < 5 * shortest else (1, 2, 5) if longest < 100 * shortest else (1,)
        axes.xaxis.set_major_locator(LogLocator(subs=ticks))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set(major_formatter=EngFormatter(sep=""), minor_formatter=NullFormatter())
        if number == 1:
            axes.legend(frameon=False)
    return _data_url(figure)


def dot_plot(pairs: Rows, records: Rows) -> str:
    """Each pair is drawn on both sides of the diagonal. The dots are pixels, so that many keep the page small."""
    figure, size = Figure(figsize=(7.5, 7.5), dpi=130, layout="constrained"), sum(row["length"] for row in records)
    axes = figure.add_subplot(xlim=(0, size), ylim=(0, size), aspect="equal", xlabel="position", ylabel="position")
    axes.axline((0, 0), slope=1, color=GREY, lw=0.5)
    for strand, colour, label in (("+", BLUE, "direct"), ("-", ORANGE, "inverted")):
        own = np.array([(row["x"], row["y"], row["copy_length"]) for row in pairs if row["strand"] == strand])
        x, y, length = np.concatenate([own, own[:, [1, 0, 2]]]).T if len(own) else np.empty((3, 0))
        ends = (y, y + length) if strand == "+" else (y + length, y)
        lines = np.stack([x, ends[0], x + length, ends[1]], axis=1).reshape(-1, 2, 2)
        axes.add_collection(LineCollection(list(lines[length > size / 500]), colors=colour, lw=2, rasterized=True))
        areas = np.clip(40 * length / pairs[0]["copy_length"], 3, None)
        axes.scatter(x + length / 2, y + length / 2, areas, colour, lw=0, alpha=0.7, label=label, rasterized=True)
    if 1 < len(records) <= NUMBERED_RECORDS:
        for number, record in enumerate(records, 1):
            axes.axvline(record["origin"], color=GREY, lw=0.3)
            axes.axhline(record["origin"], color=GREY, lw=0.3)
            if record["length"] > size / 60:
                axes.text(record["origin"] + record["length"] / 2, 1.005 * size, str(number), ha="center", size=8)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(EngFormatter(sep=""))
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return _data_url(figure)


def shares(steps: Rows) -> str:
    figure = Figure(figsize=(WIDTH, 2.8), layout="constrained")
    axes = figure.add_subplot(xlabel="share of a document that came before", ylabel="documents", xlim=(-0.06, 1.01))
    lefts, counts = [(row["step"] - 1) / 20 for row in steps], [row["documents"] for row in steps]
    colours = [BLUE if row["step"] else GREY for row in steps]
    bars = axes.bar(lefts, counts, 0.05, align="edge", color=colours, edgecolor="white", log=True)
    axes.bar_label(bars, [f"{count:,}" for count in counts], size=8)
    axes.set_ylim(0.5, 3 * max(counts))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.yaxis.set(major_formatter=EngFormatter(sep=""), minor_formatter=NullFormatter())
    return _data_url(figure)
