"""Decorators that compile numerical code with numba. Using one imports numba, which takes half a second."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use, free of the GIL, and keep the machine code on disk.

    The cache is renewed only when the function's own file changes, not when a helper in another file does.
    """
    return _jit(function, nogil=True)


def inline(function: Function) -> Function:
    """As `compiled`, for a small helper of compiled code: it is built into its callers."""
    return _jit(function, forceinline=True)


def _jit(function: Function, **options: bool) -> Function:
    import numba

    try:
        return cast(Function, numba.njit(function, cache=True, error_model="numpy", **options))
    except RuntimeError:  # no source file to key a cache on, as in a notebook
        return cast(Function, numba.njit(function, error_model="numpy", **options))
