"""Array types, and the decorator that compiles a function over them.

`agents.arrays` is much the same, as neither package may import the other.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload
from numpy.typing import NDArray

Complexes = NDArray[np.complex128]
Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]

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


def aligned_zeros(*shape: int) -> Floats:
    """Starting on a line of the processor's cache, so that no vector instruction reaches across two."""
    room = np.zeros(math.prod(shape) + 8)
    first = -room.ctypes.data % 64 // 8
    return room[first : first + math.prod(shape)].reshape(shape)


@inlined
def squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag
