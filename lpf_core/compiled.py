"""The decorator for compiled kernels."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

log = logging.getLogger("lpf")


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Compile at the first call, release the GIL, and keep the machine code on disk. Division by zero gives inf.

    numba checks only a kernel's own file for changes, so a kernel calls only kernels of the same file.
    """
    flags: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True} | options

    def compile_lazily(plain: Function) -> Function:
        try:
            return cast(Function, numba.njit(cache=True, **flags)(plain))
        except RuntimeError:  # neither the installation nor the user's cache folder can be written
            return cast(Function, numba.njit(**flags)(plain))

    return compile_lazily(function) if function else compile_lazily


class _CompileNotice(event.Listener):
    """Explains the pause, once. numba sends no event for a kernel that it loads from disk."""

    given = False

    def on_start(self, started: event.Event) -> None:
        if not self.given and started.data["dispatcher"].py_func.__module__.startswith("lpf_core"):
            self.given = True
            log.warning("Compiling the kernels that this run needs. Later runs load them from disk.")

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())
