"""Array types, and the decorator that compiles a function over them."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Records = NDArray[Any]  # with named fields, and an entry per home
Record = Any  # one such entry
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[_Function], _Function]:
    """`numba.njit`, cached on disk. Where no cache can be written, as in a read-only install, it does without."""

    def decorate(function: _Function) -> _Function:
        try:
            return cast(_Function, numba.njit(cache=True, **options)(function))
        except RuntimeError:
            return cast(_Function, numba.njit(**options)(function))

    return decorate


def kernel(function: _Function) -> _Function:
    """Compile a function that allocates no arrays, and returns none to Python.

    Without its runtime (`_nrt`), numba does not count references to arrays, which would cost more than the
    arithmetic in functions this small. Inlining saves copying their tuples of arguments.
    """
    return compiled(nogil=True, forceinline=True, error_model="numpy", _nrt=False)(function)


def kernel_part(function: _Function) -> _Function:
    """Let kernels call a function that stays plain Python for everyone else, and so may return slices of arrays."""
    return cast(_Function, register_jitable(error_model="numpy", _nrt=False)(function))
