"""A Python process for each worker thread to compute in.

The kernels release the GIL, but about half of a default run is Python around small linear programs, and threads that
share one interpreter take turns at that. `multiprocessing` is no use here: it would run the caller's main script again.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from queue import SimpleQueue
from typing import Any

_idle: ContextVar[SimpleQueue["_Interpreter"] | None] = ContextVar("idle", default=None)


@contextmanager
def interpreters(count: int) -> Iterator[None]:
    """Tasks submitted from within get their own processes, from `computed`."""
    started = [_Interpreter() for _ in range(count)]
    idle: SimpleQueue[_Interpreter] = SimpleQueue()
    for interpreter in started:
        idle.put(interpreter)
    token = _idle.set(idle)
    try:
        yield
    finally:
        _idle.reset(token)
        for interpreter in started:
            interpreter.stop()


def computed(function: Callable[..., float], *arguments: object) -> float:
    """The function's result or exception, from an idle process if the run has any, and else from this thread."""
    idle = _idle.get()
    if idle is None:
        return function(*arguments)
    interpreter = idle.get()
    try:
        return interpreter.call(function, arguments)
    finally:
        idle.put(interpreter)


class _Interpreter:
    def __init__(self) -> None:
        self._start()

    def _start(self) -> None:
        self._process: subprocess.Popen[Any] = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            start_new_session=True,  # Ctrl-C is for the flow, which lets the batches under way finish
        )

    def call(self, function: Callable[..., float], arguments: tuple[object, ...]) -> float:
        assert self._process.stdin and self._process.stdout
        try:
            self._process.stdin.write(pickle.dumps((function, arguments)))
            self._process.stdin.flush()
            answer: float | Exception = pickle.load(self._process.stdout)
        except (EOFError, BrokenPipeError):
            status = self.stop()
            self._start()
            raise ChildProcessError(f"A worker process ended with status {status}. Was memory short?") from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def stop(self) -> int:
        self._process.kill()
        with suppress(BrokenPipeError):
            self._process.communicate()
        return self._process.wait()


def _serve(parent: int) -> None:
    # A service manager sends SIGTERM to all of a run's processes.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    answers = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)  # whatever a model prints must not pass for an answer
    while True:
        try:
            function, arguments = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        try:
            answer = function(*arguments)
        except Exception as fault:  # noqa: BLE001 (raised again in the task)
            fault.add_note(traceback.format_exc())
            answer = fault
        answers.write(pickle.dumps(answer))


def _end_with(parent: int) -> None:
    """After `kill -9` the store's lock is free, so nothing more may be written."""
    while os.getppid() == parent:
        time.sleep(0.05)
    os._exit(1)


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
