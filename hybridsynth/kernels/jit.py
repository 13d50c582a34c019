"""How kernels are compiled: on first use, serial, without the GIL, and cached where that is possible."""

from __future__ import annotations

import hashlib
import inspect
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock

# Fused multiply-adds are the only liberty: full fastmath would assume away infinities.
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    return _compiled(function, _OPTIONS)


def summing_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel whose sums may be taken in any order, so that they can use vector instructions."""
    return _compiled(function, _OPTIONS | {"fastmath": {"contract", "reassoc", "nsz"}})


def composed_of(*modules: ModuleType) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """For kernels that call those of other files. Numba's cache watches one file, so its name must cover the rest."""
    digest = hashlib.sha256(b"".join(Path(inspect.getfile(module)).read_bytes() for module in modules)).hexdigest()

    def composite(function: Callable[..., Any]) -> Callable[..., Any]:
        function.__qualname__ += "_" + digest[:12]
        return summing_kernel(function)

    return composite


class _ForgivingCache(FunctionCache):
    """A cache that is damaged, or cannot be saved, costs only a compilation."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # whatever unpickling makes of it
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def _off_the_main_thread(compile_for: Callable[[Any], Any], signature: Any) -> Any:
    """Python raises Ctrl-C in the main thread alone, and there it would be lost in one of LLVM's callbacks."""
    if threading.current_thread() is not threading.main_thread() or global_compiler_lock.is_locked():
        return compile_for(signature)
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(compile_for, signature).result()


def _compiled(function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    compiled = numba.njit(**options)(function)
    if hasattr(compiled, "compile"):  # not under NUMBA_DISABLE_JIT
        vars(compiled)["compile"] = partial(_off_the_main_thread, compiled.compile)
    with suppress(RuntimeError):  # no cache folder is writable
        vars(compiled)["_cache"] = _ForgivingCache(function)  # what cache=True does, which takes no class
    return compiled


def part(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that only kernels of its own file call. It is inlined, and cached with them."""
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return numba.njit(**options)(function)
