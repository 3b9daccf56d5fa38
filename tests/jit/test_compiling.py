import os
import subprocess
import sys

import numpy as np
import pytest
from support import python

from gapsql.jit import entry

# A small kernel, so that the tests need not wait for a whole search to compile.
SMALL = """
import sys, numpy
from gapsql.documents.letters import utf8
print(utf8.distinct(numpy.array([7, 3, 7], sys.argv[1])).tolist(), "numba" in sys.modules)
"""


def start(script, *arguments, **environment):
    command = [sys.executable, "-c", script, *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, env=os.environ | environment, **pipes)


def test_cold_processes_share_a_cache_that_later_ones_use_without_numba(tmp_path):
    def run_both():
        home = {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(tmp_path), "NUMBA_DISABLE_JIT": "1"}
        results = [process.communicate() for process in [start(SMALL, dtype, **home) for dtype in ("u1", "u4")]]
        return sorted(output for output, _ in results), any("compiling" in errors for _, errors in results)

    cold, warm = "[3, 7] True\n", "[3, 7] False\n"
    assert run_both() == ([cold, cold], True)
    assert run_both() == ([warm, warm], False)
    one, other = tmp_path.glob("gapsql/*/*")
    one.write_bytes(one.read_bytes()[:-9])
    assert run_both() == ([warm, cold], False)  # a short wait after the first is not announced


def test_bounds_checks_reach_vector_loads(tmp_path):
    """Without this, a clean run with NUMBA_BOUNDSCHECK=1 would show nothing."""
    (tmp_path / "probe.py").write_text("""if True:
        import numba, numpy
        from gapsql.jit import entry
        from gapsql.engine.base.vectors import LANES, PADDING, matches
        load = entry(lambda array, position: matches(array, position, array, 0))
        array = numpy.ones(2 * PADDING, numpy.uint8)
        for position in (-PADDING - 1, -PADDING, PADDING - LANES, PADDING - LANES + 1):
            try:
                print(load(array, position))
            except IndexError:
                print("outside")
        print(numba.njit(lambda n: min(numpy.arange(n).sum(), 99))(4))  # the host's own Numba still works""")
    process = start("import probe", NUMBA_BOUNDSCHECK="1", PYTHONPATH=str(tmp_path), NUMBA_CACHE_DIR=str(tmp_path))
    assert process.communicate()[0].split() == ["outside", "-1", "-1", "outside", "6"]


@entry
def _ends(values, backwards):
    return (values[-1], values[0]) if backwards else (values[0], values[-1])


def test_arguments_and_results_cross_whole():
    values = np.array([-(2**63), 5, 2**63 - 1])
    assert (_ends(values, False), _ends(values[1:], True)) == ((-(2**63), 2**63 - 1), (2**63 - 1, 5))
    with pytest.raises(TypeError, match="contiguous"):
        _ends(values[::2], False)


def test_the_cache_may_be_cleared_while_python_runs(tmp_path):
    script = """if True:
        import os, shutil, numpy
        from gapsql.documents.letters import utf8
        utf8.distinct(numpy.arange(3))
        shutil.rmtree(os.environ["NUMBA_CACHE_DIR"])
        print(len(utf8.beginnings(numpy.frombuffer("é".encode(), "u1"))))"""
    assert python(script, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}) == "2\n"
    assert len(list((tmp_path / "cache").glob("gapsql/*/*"))) == 1


CALLER = """
import helpers, numpy
from gapsql.jit import entry
from helpers import Pair
from limits import OFFSET, TABLE

@entry
def total(pair):
    return helpers.scaled(pair.first) + OFFSET + TABLE[0]

print(total(Pair(1, 2)))
"""
HELPERS = """
import limits
from collections import namedtuple
from gapsql.jit import kernel
Pair = namedtuple("Pair", "first second")

@kernel
def scaled(number):
    return number * 10 * limits.FACTOR
"""
LIMITS = "import numpy\nOFFSET = 100\nFACTOR = 1\nTABLE = numpy.array([1000])"


@pytest.mark.parametrize(
    "file, old, new, expected",
    [
        ("helpers.py", "* 10", "* 20", 1120),
        ("helpers.py", "first second", "second first", 1120),
        ("limits.py", "OFFSET = 100", "OFFSET = 200", 1210),
        ("limits.py", "FACTOR = 1", "FACTOR = 3", 1130),
        ("limits.py", "[1000]", "[2000]", 2110),
    ],
)
def test_a_change_in_any_file_that_a_kernel_uses_renews_its_code(tmp_path, file, old, new, expected):
    for name, source in {"caller.py": CALLER, "helpers.py": HELPERS, "limits.py": LIMITS}.items():
        (tmp_path / name).write_text(source)
    settings = {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}
    assert python("import caller", env=os.environ | settings) == "1110\n"
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    assert python("import caller", env=os.environ | settings) == f"{expected}\n"
