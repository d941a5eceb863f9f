"""How kernels are compiled.

numba checks no index, and its cache misses edits to a callee in another file. So a kernel clamps its own indices,
takes only finite numbers unless it says otherwise, and calls only kernels of its own file.
"""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Everything that lets loops vectorise, but not the promise that there is no NaN: tests for it must survive.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compiled on first use. It may not allocate: counting references to its arrays would slow calls and loops."""
    return _cached(function, {**_OPTIONS, "_nrt": False})


def allocating_kernel(function: Function) -> Function:
    return _cached(function, _OPTIONS)


def helper(function: Function) -> Function:
    """A function that only kernels call. It may not allocate either."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, _nrt=False, **_OPTIONS)(function))


def _cached(function: Function, options: dict[str, Any]) -> Function:
    """Keeps the code wherever a folder can be written."""
    try:
        return cast(Function, _loading_lightly(numba.njit(cache=True, **options)(function)))
    except RuntimeError:  # neither the install nor the home folder is writable
        if not numba.config.CACHE_DIR and (folder := _private_temporary_folder()):
            numba.config.CACHE_DIR = folder
            return _cached(function, options)
        return cast(Function, numba.njit(**options)(function))


def _loading_lightly(dispatcher: Any) -> Any:
    """Before it reads its cache, numba imports all that compiling needs: 10 MB and 0.15 s that a warm start can spare.

    This leans on private names, so a numba without them is left as it is.
    """
    try:
        from numba.core.runtime import rtsys

        cache = dispatcher._cache
        read, usual = cache._load_overload, cache.load_overload
    except (ImportError, AttributeError):
        return dispatcher

    def load(signature: Any, context: Any) -> Any:
        try:
            rtsys.initialize(context)
            return read(signature, context)
        except Exception:
            return usual(signature, context)

    cache.load_overload = load
    return dispatcher


def _private_temporary_folder() -> str:
    """Cached code is run, so a folder that another user could have filled will not do."""
    try:
        folder = os.path.join(tempfile.gettempdir(), f"pf_localization-numba-{os.getuid()}")
        os.makedirs(folder, mode=0o700, exist_ok=True)
        found = os.lstat(folder)
    except OSError:
        return ""
    return folder if found.st_uid == os.getuid() and not found.st_mode & 0o077 else ""
