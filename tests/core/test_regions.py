"""A condition on positions narrows a search to a region, and never changes its answer."""

import random
from functools import cache
from unittest import mock

import pyarrow as pa
import pyarrow.compute as pc
import pytest
from support import mirror, mutated, random_dna

import gapsql
from gapsql.engine.exact import search as exact_search
from gapsql.engine.scored import territories

SEARCHES = [
    ("tandem_repeats", {}),
    ("tandem_repeats", {"max_period": 1500}),
    ("tandem_repeats", {"max_period": 4, "min_score": 20}),
    ("runs", {"min_length": 10}),
    ("gapped_repeats", {"alpha": "inf", "min_copy_length": 300}),
    ("subrepetitions", {"min_copy_length": 9}),
    ("inverted_repeats", {"alpha": 400, "min_copy_length": 30}),
    ("approximate_repeats", {"max_period": 60}),
]


@cache
def genome():
    """Arrays of all sizes, some of them far longer than the margin of a region, and two with one unit and phase."""
    rng = random.Random(1)
    parts = []
    for number in range(90):
        unit = random_dna(rng.choice([1, 2, 5, 31, 171, 800, 1400]), number)
        array = mutated(unit * (2 + int(2 ** rng.uniform(5, 13)) // len(unit)), 0.05, number, indels=True)
        spacer = random_dna(rng.choice([20, 700, 9000]), f"after {number}")
        parts += [array, spacer, mirror(spacer[:60]), "N" * rng.choice([0, 0, 3000])]
    parts[100:100] = [random_dna(7, 1) * 9000, random_dna(7 * 5000, 2), random_dna(7, 1) * 9000]
    return pa.table({"text": ["".join(parts), random_dna(500) * 3], "alphabet": ["dna"] * 2})


@pytest.mark.parametrize(("name", "options"), SEARCHES)
def test_a_region_has_the_rows_of_the_whole(name, options):
    whole = gapsql.find(name, genome(), max_text=0, **options)
    rng = random.Random(name)
    starts = whole["start_pos"].to_pylist()
    for first in [-5, 10**9, *rng.sample(starts, 8), *rng.sample(range(max(starts)), 8)]:
        last = first + rng.choice([0, 900, 40_000])
        part = gapsql.find(name, genome(), max_text=0, where=f"start_pos BETWEEN {first} AND {last}", **options)
        assert part.equals(whole.filter((pc.field("start_pos") >= first) & (pc.field("start_pos") <= last)))


def test_positions_among_words_are_not_taken_for_letters():
    frame = pa.table({"text": ["lengthy words repeat here " * 3 + "and so so so so"], "alphabet": ["words"]})
    assert gapsql.find("runs", frame, where="start_pos >= 80")["unit"].to_pylist() == ["so"]


@pytest.mark.parametrize("where", ["start_pos BETWEEN 400000 AND 401000", "start_pos > 399999 AND end_pos < 401000"])
def test_only_the_region_is_searched(where):
    frame = pa.table({"text": [random_dna(900_000), random_dna(800_000, 1)]})
    with mock.patch.object(territories, "all_seeds", wraps=territories.all_seeds) as seeding:
        gapsql.find("tandem_repeats", frame, where=where)
    assert [len(call.args[0]) < 50_000 for call in seeding.call_args_list] == [True, True]
    with mock.patch.object(exact_search._Search, "find", autospec=True, side_effect=exact_search._Search.find) as find:
        assert len(gapsql.find("runs", frame, where=where))
    assert all(399_999 <= call.args[2] <= call.args[3] <= 401_000 for call in find.call_args_list) and find.called
