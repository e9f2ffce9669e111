"""Rules that give each home one export limit for the whole run, at its meter."""

import numpy as np

from grids.arrays import Floats


def no_limit(kwp: Floats) -> Floats:
    return np.full_like(kwp, np.inf)


def zero_export(kwp: Floats) -> Floats:
    """Madeira's rule since 2014: Pereira, Cavaleiro and Barros (2020), section 3.3, doi:10.3390/app10207366."""
    return np.zeros_like(kwp)


def export_cap(kwp: Floats, limit_kw: float | None = None, share_of_kwp: float | None = None) -> Floats:
    """The same limit for every home, or a share of each home's PV rating."""
    return np.full_like(kwp, limit_kw) if share_of_kwp is None else share_of_kwp * kwp
