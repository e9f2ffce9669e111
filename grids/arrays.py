"""Array types, and the decorator that compiles a function over them.

`agents.arrays` is much the same, as neither package may import the other.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Complexes = NDArray[np.complex128]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]

_Kernel = TypeVar("_Kernel", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[_Kernel], _Kernel]:
    """`numba.njit`, cached on disk. Where no cache can be written, as in a read-only install, it does without."""

    def decorate(function: _Kernel) -> _Kernel:
        try:
            return cast(_Kernel, numba.njit(cache=True, **options)(function))
        except RuntimeError:
            return cast(_Kernel, numba.njit(**options)(function))

    return decorate


def kernel(function: _Kernel) -> _Kernel:
    """Compile a function that allocates no arrays, and so needs no counting of references (`_nrt`)."""
    return compiled(nogil=True, forceinline=True, error_model="numpy", _nrt=False)(function)


@kernel
def squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag
