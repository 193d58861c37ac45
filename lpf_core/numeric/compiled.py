"""The decorator for compiled kernels."""

import gc
import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast, overload

import numba
from numba.core import event

from lpf_core.numeric.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

log = logging.getLogger("lpf")


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile at the first call, release the GIL, and keep the machine code on disk. Division by zero gives inf."""
    flags: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True} | options

    def compile_lazily(plain: Function) -> Function:
        dispatcher = numba.njit(**flags)(plain)
        with suppress(RuntimeError):  # neither the installation nor the user's cache folder can be written
            dispatcher._cache = KernelCache(plain)
        return cast(Function, dispatcher)

    return compile_lazily(function) if function else compile_lazily


def inner_kernel(function: Function) -> Function:
    """A kernel for an inner loop. It may make and return no array, so it counts no references to those that it takes.

    Its sums may be taken in any order, and so several terms at once.
    """
    return kernel(_nrt=False, fastmath={"reassoc", "nsz", "contract"})(function)


class _WhileCompiling(event.Listener):
    """A listener that explains the pause, once, and holds off the garbage collector: a tenth of the compile time.

    numba compiles on one thread at a time, and sends no event for a kernel that it loads from disk.
    """

    explained = False
    paused_for: object = None

    def on_start(self, started: event.Event) -> None:
        dispatcher = started.data["dispatcher"]
        if not dispatcher.py_func.__module__.startswith("lpf_core"):
            return
        if not self.explained:
            self.explained = True
            log.warning("Compiling the kernels that this run needs. Later runs load them from disk.")
        if gc.isenabled():
            gc.disable()
            self.paused_for = dispatcher

    def on_end(self, ended: event.Event) -> None:
        if ended.data["dispatcher"] is self.paused_for:
            self.paused_for = None
            gc.enable()


event.register("numba:compile", _WhileCompiling())
