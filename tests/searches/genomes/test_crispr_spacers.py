"""`crispr_spacers` lists the spacers of the arrays, and of nothing else."""

from recipes import CRISPR
from support import random_dna

import gapsql


def test_crispr_spacers_and_what_is_none():
    spacers = [base + random_dna(31, seed) + base for seed, base in enumerate("ACGT", 20)]
    whole = CRISPR + CRISPR.join(spacers) + CRISPR
    decayed = whole[:-6] + "".join({"A": "C"}.get(base, "A") for base in CRISPR[-6:])
    holding = CRISPR + spacers[0] + CRISPR + "ACGTA" + CRISPR + "TGCAT" + CRISPR
    text = ("N" * 200).join([whole, holding, decayed])
    assert gapsql.crispr_arrays(text)["consensus"].to_pylist() == [CRISPR] * 2
    rows = gapsql.crispr_spacers(text).to_pylist()
    assert [(row["array_number"], row["spacer_number"], row["text"]) for row in rows] == [
        (array, *spacer) for array in (1, 2) for spacer in enumerate(spacers, 1)
    ]
    assert all(text[row["start_pos"] - 1 : row["end_pos"]] == row["text"] for row in rows)
