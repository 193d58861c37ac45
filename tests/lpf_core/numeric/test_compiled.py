import os
import subprocess
import sys

PROGRAM = """
import gc
from lpf_core.panel.seasonality import is_seasonal
from lpf_core.panel.windows import Windows
print(is_seasonal(Windows.of([[1, 9] * 10], 2))[0], gc.isenabled())
"""


def run(program, **variables):
    command = [sys.executable, "-c", program]
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, check=True)
    assert done.stdout == "True True\n"
    return done.stderr.count("Compiling")


def test_a_first_run_says_that_it_compiles_and_a_second_does_not(tmp_path):
    assert [run(PROGRAM, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)] == [1, 0]


def test_kernels_work_where_nothing_can_be_written():
    # Root may write anywhere, so the probe with which numba tries each folder is refused instead.
    read_only = """
from numba.core.caching import _CacheLocator
def refuse(self):
    raise PermissionError
_CacheLocator.ensure_cache_path = refuse
"""
    assert run(read_only + PROGRAM) == 1
