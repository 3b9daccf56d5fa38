import os
import subprocess
import sys


def python(script, **environment):
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, env=os.environ | environment)


def test_the_first_search_says_once_that_it_compiles_and_is_cached(tmp_path):
    script = "import gapsql; print(len(gapsql.runs('abaab' * 99)))"
    first, second = (python(script, NUMBA_CACHE_DIR="", XDG_CACHE_HOME=str(tmp_path)) for _ in range(2))
    assert first.stdout == second.stdout != ""
    assert (first.stderr.count("compiling"), second.stderr) == (1, "")
    assert list(tmp_path.glob("gapsql/*/*/*.nbi"))  # and so not in the install folder


def test_bounds_checks_reach_vector_loads():
    """Without this, a clean run with NUMBA_BOUNDSCHECK=1 would show nothing."""
    script = """if True:
        import numba, numpy
        from gapsql.engine.base.vectors import LANES, PADDING, matches
        load = numba.njit(lambda array, position: matches(array, position, array, 0))
        array = numpy.ones(2 * PADDING, numpy.uint8)
        for position in (-PADDING - 1, -PADDING, PADDING - LANES, PADDING - LANES + 1):
            try:
                print(load(array, position))
            except IndexError:
                print("outside")"""
    assert python(script, NUMBA_BOUNDSCHECK="1").stdout.split() == ["outside", "-1", "-1", "outside"]
