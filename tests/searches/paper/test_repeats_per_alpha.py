"""`repeats_per_alpha` counts what `gapped_repeats` lists."""

from recipes import run

import gapsql


def test_repeats_per_alpha(folder):
    found = {(word, alpha): repeats for word, _, alpha, repeats, _ in run(folder, "repeats_per_alpha", "letters=2000")}
    assert len(found) == 18
    assert found["(0110)^k", 16] == len(gapsql.gapped_repeats("0110" * 500, 16))
