import os
import subprocess
import sys

import psutil
import pytest

from tasks.process_pool import computed, interpreters
from tasks.retries import is_passing
from tests.processes import until


def test_a_function_runs_in_a_process_that_ends_with_the_run():
    assert computed(os.getpid) == os.getpid()
    with interpreters(2):
        others = {computed(os.getpid) for _ in range(4)}
        assert computed(print, "not an answer") is None
    assert len(others - {os.getpid()}) == 2
    assert not any(psutil.pid_exists(pid) for pid in others)


def test_a_fault_arrives_as_itself_and_a_dead_process_is_replaced(tmp_path):
    with interpreters(1):
        with pytest.raises(FileNotFoundError):
            computed(os.stat, tmp_path / "absent")
        with pytest.raises(ChildProcessError, match="status 3") as died:
            computed(os._exit, 3)
        assert is_passing(died.value)
        assert computed(abs, -2) == 2


def test_a_busy_process_does_not_outlive_a_killed_run():
    program = """
import os, time
from tasks.process_pool import computed, interpreters
with interpreters(1):
    print(computed(os.getpid), flush=True)
    computed(time.sleep, 3600)
"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as run:
        worker = psutil.Process(int(run.stdout.readline()))
        run.kill()

    def ended():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert until(ended)
