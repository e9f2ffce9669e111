"""Array types, and the decorator that compiles a function over them."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload, register_jitable
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Records = NDArray[Any]  # with named fields, and an entry per home
Record = Any  # one such entry
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "forceinline": False}


def kernel(function: _Function, **options: Any) -> _Function:
    """Compile a function that allocates no arrays, and returns none to Python.

    Without its runtime (`_nrt`), numba does not count references to arrays, which would cost more than the arithmetic
    in functions this small. The way in from Python is compiled only if Python calls it, as it takes long to make.
    """
    options = _OPTIONS | options

    @functools.cache
    def from_python() -> Any:
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # no cache can be written, as in a read-only install
            return numba.njit(**options)(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return from_python()(*arguments)

    overload(call, jit_options=options, strict=False)(lambda *arguments: function)
    return cast(_Function, call)


def inlined(function: _Function) -> _Function:
    """A kernel that is copied into each caller: quicker in an inner loop, but slower to compile."""
    return kernel(function, forceinline=True)


def kernel_part(function: _Function, **options: Any) -> _Function:
    """Let kernels call a function that stays plain Python for everyone else, and so may return slices of arrays."""
    return cast(_Function, register_jitable(**_OPTIONS | options)(function))
