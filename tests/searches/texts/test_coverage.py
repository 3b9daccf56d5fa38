"""`coverage` on planted repeats."""

from recipes import run


def test_coverage(folder):
    covered = {name: covered for _, name, _, covered, _ in run(folder, "coverage")}
    assert (covered["far"], covered["loop"], covered["plain"]) == (2400, len("t. ") + 9 * 21, 0)
    assert next(iter(covered)) == "far"
