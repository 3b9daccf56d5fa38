"""Tandem loci with long units: their consensus, units beyond the near periods, and the seeds that make those."""

import random

import pyarrow as pa
import pytest
from support import fibonacci, mutated, random_dna
from test_tandem import check_guarantee, sound

import gapsql
from gapsql.documents.letters.alphabets import encode
from gapsql.engine.scored import seeds
from gapsql.engine.scored.loci import LocusBounds


def satellite(unit, copies, rate, seed):
    return [mutated(unit, rate, f"{seed} {copy}", indels=True) for copy in range(copies)]


@pytest.mark.parametrize("seed", range(12))
def test_a_unit_regains_what_its_first_copies_lack(seed):
    """The shortest period is tried first, and here that is the one of three copies with a deletion."""
    rng = random.Random(seed)
    unit = random_dna(rng.choice([68, 171, 340]), seed)
    place, size = rng.randrange(20, 40), rng.randint(2, 8)
    copies = [unit[:place] + unit[place + size :]] * 3 + satellite(unit, 40, 0.12, seed)
    row = max(
        gapsql.tandem_repeats("".join(copies), max_period=len(unit) + 20).to_pylist(), key=lambda row: row["length"]
    )
    assert row["period"] == len(unit) and row["unit"] in 2 * unit and row["copies"] > 42


@pytest.mark.parametrize("change", [-70, -30, 25, 60])
def test_a_long_gap_does_not_end_a_satellite(change):
    unit = random_dna(171, 1)
    copies = satellite(unit, 14, 0.05, change)
    copies[7] = unit[:80] + unit[80 - change :]
    row = max(sound("".join(copies)), key=lambda row: row["length"])  # the odd copy and its neighbour are a locus too
    assert row["period"] == 171 and row["length"] > 14 * 171 + change - 30 and row["indels"] >= abs(change)


@pytest.mark.parametrize(("period", "copies"), [(501, 9), (640, 2), (2057, 5), (9000, 2), (9990, 3)])
def test_a_long_unit_is_found(period, copies):
    array = "".join(satellite(random_dna(period, period), copies, 0.04, period))
    text = random_dna(3000, 1) + array + random_dna(3000, 2)
    for max_period in (10_100, "inf"):
        (row,) = gapsql.tandem_repeats(text, max_period=max_period, max_text=0).to_pylist()
        assert abs(row["period"] - period) < 25 and abs(row["start_pos"] - 3001) < 30
        assert abs(row["length"] - len(array)) < 60
    assert not len(gapsql.tandem_repeats(text, max_period=period * 9 // 10))


@pytest.mark.parametrize("unit", [fibonacci(700), random_dna(301, 1) * 2 + "A", random_dna(1500, 2)])
@pytest.mark.parametrize("copies", [2, 11])
def test_no_perfect_run_of_a_long_unit_is_lost(unit, copies):
    """Also if every word of the unit occurs again nearer than a period."""
    check_guarantee(random_dna(700, 3) + unit * copies + random_dna(700, 4), max_period=2000, max_text=2000)


@pytest.mark.parametrize(("mismatches", "expected"), [(499, [(0, 3098)]), (500, [(0, 1299), (1799, 1300)])])
def test_a_seed_ends_at_a_break(mismatches, expected):
    text = "A" * 1300 + ("CG" * 250)[: mismatches - 1] + "A" * 1301
    letters = encode(pa.array([text]), "dna")
    found = seeds.all_seeds(letters.flat(), letters.starts, LocusBounds(50, 1_800_000, 1), 1)
    assert found[["start", "copy_length"]].tolist() == expected
