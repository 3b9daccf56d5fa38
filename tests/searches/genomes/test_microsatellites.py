"""`microsatellites` counts loci by their motif."""

from recipes import run
from support import cli


def test_microsatellites(folder):
    assert run(folder, "microsatellites") == [("AC", 2, 30, 18), ("AAG", 1, 12, 12)]
    assert "needs DNA" in cli("query", folder / "text.duckdb", "--recipe", "microsatellites", check=False).stderr
