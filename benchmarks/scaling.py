"""Time against the word, its length and alpha."""

from functools import partial
from pathlib import Path

import gapsql

from . import inputs
from .measure import best, heading, row, times

KINDS = ("runs", "gapped_repeats", "subrepetitions", "gapped_palindromes", "inverted_repeats")
SHORT = 500_000
PLOT = Path(__file__).parent.parent / "docs" / "scaling.svg"


def _measure(kind: str, text: str, rounds: int = 5, **bounds: object) -> tuple[float, int]:
    """Seconds and rows."""
    search = partial(getattr(gapsql, kind), text, threads=1, max_text=0, max_rows=2**31, **bounds)
    rows = len(search())
    return best(search, rounds=rounds)[0], rows


def _costs(kind: str, *texts: str) -> list[float]:
    """Seconds for each letter or row. Short texts are searched several times over, so that all timings are as long."""
    search = partial(getattr(gapsql, kind), threads=1, max_text=0)
    repeated = [[text] * round(10 * SHORT / len(text)) for text in texts]
    seconds = best(*(lambda same=same: [len(search(text)) for text in same] for same in repeated), rounds=5)
    return [s / len(same) / (len(same[0]) + len(search(same[0]))) for s, same in zip(seconds, repeated, strict=True)]


def hard_words(_: Path) -> None:
    heading("Hard words: against E. coli / at ten times the length", "Word", *(f"`{kind}`" for kind in KINDS))
    row("E. coli, for each letter or row", *(f"{_costs(kind, inputs.ecoli())[0] * 1e9:.1f} ns" for kind in KINDS))
    for name, word in inputs.HARD_WORDS.items():
        texts = inputs.ecoli(), word(SHORT), word(10 * SHORT)
        costs = [_costs(kind, *texts) for kind in KINDS]
        row(name, *(f"{max(short, long) / base:.1f} / {long / short:.2f}" for base, short, long in costs))


def growth(_: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.4), layout="constrained")
    by_length, by_alpha = figure.subplots(1, 2)
    words = {"E. coli": lambda n: inputs.ecoli()[:n]}
    words |= {name: inputs.HARD_WORDS[name] for name in ("Fibonacci", "`(0110)^k`", "satellite")}
    lengths, alphas = [4800 * 4**k for k in range(6)], [2, 5, 10, 20, 50, 100]
    heading("Alpha, on 500,000 letters", "Word", "For each row, α = 10", "α = 100", "Ratio")
    for name, word in words.items():
        label, text = name.strip("`"), word(SHORT)
        by_length.loglog(lengths, [_measure("gapped_repeats", word(n))[0] for n in lengths], "o-", label=label)
        found = {alpha: _measure("gapped_repeats", text, 3, alpha=alpha) for alpha in alphas}
        by_alpha.loglog(alphas, [seconds for seconds, _ in found.values()], "o-")
        ten, hundred = (found[alpha][0] / found[alpha][1] * 1e9 for alpha in (10, 100))
        row(name, f"{ten:.1f} ns", f"{hundred:.1f} ns", times(hundred / ten))
    by_length.set(xlabel="n, letters", ylabel="seconds", title="gapped_repeats at α = 2")
    by_alpha.set(xlabel="α", ylabel="seconds", title="gapped_repeats at n = 500,000")
    by_length.legend()
    figure.savefig(PLOT, metadata={"Date": None})
