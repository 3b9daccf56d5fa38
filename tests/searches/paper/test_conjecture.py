"""`conjecture` on all short words."""

from recipes import run

import gapsql


def test_conjecture(folder):
    found = run(folder, "conjecture", "letters=10", corpus=":memory:")
    assert [row[-1] for row in found] == [True] * 6
    assert all(len(gapsql.gapped_repeats(word, alpha, overlapping=True)) == n for alpha, word, n, *_ in found)
