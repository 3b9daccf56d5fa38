"""Time against the word, its length and alpha."""

from functools import partial
from pathlib import Path

import gapsql

from . import inputs
from .measure import best_seconds, factor, print_heading, print_row

KINDS = ("runs", "gapped_repeats", "subrepetitions", "gapped_palindromes", "inverted_repeats")
SHORT = 500_000  # letters
PLOT = Path(__file__).parent.parent / "docs" / "scaling.svg"


def _measure(kind: str, text: str, rounds: int = 5, **bounds: object) -> tuple[float, int]:
    """Return the seconds that a search takes, and its number of rows."""
    search = partial(getattr(gapsql, kind), text, threads=1, max_text=0, max_rows=2**31, **bounds)
    rows = len(search())
    return best_seconds(search, rounds=rounds)[0], rows


def _costs(kind: str, *texts: str) -> list[float]:
    """Return for each text the seconds that a search takes for each letter or row.

    Short texts are searched several times over, so that all timings are about as long.
    """
    search = partial(getattr(gapsql, kind), threads=1, max_text=0)

    def search_often(text: str, repetitions: int) -> None:
        for _ in range(repetitions):
            search(text)

    counts = [round(10 * SHORT / len(text)) for text in texts]
    works = [partial(search_often, text, count) for text, count in zip(texts, counts, strict=True)]
    costs = []
    for text, count, seconds in zip(texts, counts, best_seconds(*works, rounds=5), strict=True):
        letters_and_rows = len(text) + len(search(text))
        costs.append(seconds / count / letters_and_rows)
    return costs


def hard_words(_: Path) -> None:
    """Print each hard word's cost against that of E. coli, and how the cost grows at ten times the length."""
    print_heading("Hard words: against E. coli / at ten times the length", "Word", *(f"`{kind}`" for kind in KINDS))
    print_row("E. coli, for each letter or row", *(f"{_costs(kind, inputs.ecoli())[0] * 1e9:.1f} ns" for kind in KINDS))
    for name, word in inputs.HARD_WORDS.items():
        texts = inputs.ecoli(), word(SHORT), word(10 * SHORT)
        costs = [_costs(kind, *texts) for kind in KINDS]
        print_row(name, *(f"{max(short, long) / base:.1f} / {long / short:.2f}" for base, short, long in costs))


def growth(_: Path) -> None:
    """Plot the time of `gapped_repeats` against the length and against alpha, into the docs."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    by_length, by_alpha = figure.subplots(1, 2)
    words = {"E. coli": lambda n: inputs.ecoli()[:n]}
    words |= {name: inputs.HARD_WORDS[name] for name in ("Fibonacci", "`(0110)^k`", "satellite")}
    lengths = [4800 * 4**k for k in range(6)]
    alphas = [2, 5, 10, 20, 50, 100]
    print_heading("Alpha, on 500,000 letters", "Word", "For each row, α = 10", "α = 100", "Ratio")
    for name, word in words.items():
        label = name.strip("`")
        text = word(SHORT)
        by_length.loglog(lengths, [_measure("gapped_repeats", word(n))[0] for n in lengths], "o-", label=label)
        found = {alpha: _measure("gapped_repeats", text, 3, alpha=alpha) for alpha in alphas}
        by_alpha.loglog(alphas, [seconds for seconds, _ in found.values()], "o-")
        nanoseconds_per_row = {alpha: seconds / rows * 1e9 for alpha, (seconds, rows) in found.items()}
        ten, hundred = nanoseconds_per_row[10], nanoseconds_per_row[100]
        print_row(name, f"{ten:.1f} ns", f"{hundred:.1f} ns", factor(hundred / ten))
    by_length.set(xlabel="n, letters", ylabel="seconds", title="gapped_repeats at α = 2")
    by_alpha.set(xlabel="α", ylabel="seconds", title="gapped_repeats at n = 500,000")
    by_length.legend()
    figure.savefig(PLOT, metadata={"Date": None})
