import os
import subprocess
import sys

import pytest
from numba.core.errors import NumbaError

import lpf_core
from lpf_core.models.theta import Theta
from tests.stores import sales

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
    return done.stderr.count("Compiling the kernels")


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


@pytest.mark.long
def test_a_damaged_cache_is_repaired(tmp_path):
    assert run(PROGRAM, NUMBA_CACHE_DIR=str(tmp_path)) == 1
    for ending, damaged in (("nbi", lambda old: old[:40]), ("nbc", lambda old: old[:900] + bytes(64) + old[964:])):
        for path in tmp_path.rglob(f"*.{ending}"):
            path.write_bytes(damaged(path.read_bytes()))
        assert run(PROGRAM, NUMBA_CACHE_DIR=str(tmp_path)) == 1
    assert run(PROGRAM, NUMBA_CACHE_DIR=str(tmp_path)) == 0


@pytest.mark.parametrize("fault", [ImportError("no libgomp"), NumbaError("cannot compile")])
def test_a_fault_of_the_installation_is_no_problem_of_a_series(monkeypatch, fault):
    def fit(self, windows):
        raise fault

    monkeypatch.setattr(Theta, "fit", fit)
    with pytest.raises(type(fault)):
        lpf_core.forecast(sales(), models=["theta", "naive"], origins=0)
