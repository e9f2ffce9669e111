"""Split meters' net series into load and PV.

All roofs share one sky, so in each step they give the same share `k` of their reference output `R`. Each home's load is
expected at its mean in the dark, `L`. The meters together then suggest `k = sum(L - net) / sum(R)`. That is weighed
against what `k` usually is, by the variances of the two. PV is `k R`, but at least the export plus the home's base
load. The load is the net series plus PV, so the two always give the meter back.
"""

from typing import NamedTuple

import numpy as np

from agents.arrays import Floats

_DAY_AGAINST_DARK = 0.25  # by how much, as a share, all homes' load by day may differ from that in the dark
_SHARES = (0.05, 1.15)  # the least and the most of the reference
_BASE_PERCENTILE = 5  # of the load in the dark


class Reference(NamedTuple):
    kw_per_kwp: Floats
    usual_share: float
    spread: float  # the standard deviation of the share


def estimate_pv_kw(net_kw: Floats, kwp: Floats, reference: Reference) -> Floats:
    """`net_kw` has a row per home, is positive for import, and is NaN from where its data ends."""
    per_kwp, is_known = reference.kw_per_kwp, ~np.isnan(net_kw)
    dark_kw = np.maximum(net_kw[:, (per_kwp <= 0) & is_known.all(axis=0)], 0)
    if not dark_kw.size:  # a polar summer
        dark_kw = np.maximum(net_kw[:, is_known.all(axis=0)], 0)
    load_kw, base_kw = dark_kw.mean(axis=1), np.percentile(dark_kw, _BASE_PERCENTILE, axis=1)
    noise_kw2 = dark_kw.var(axis=1).sum() + (_DAY_AGAINST_DARK * load_kw.sum()) ** 2

    reference_kw = kwp.sum() * per_kwp
    surprise_kw = load_kw.sum() - net_kw.sum(axis=0) - reference.usual_share * reference_kw
    weight = reference.spread**2 * reference_kw / ((reference.spread * reference_kw) ** 2 + noise_kw2 + 1e-12)
    share = np.clip(reference.usual_share + weight * surprise_kw, *_SHARES)

    export_kw, roof_kw = np.maximum(-net_kw, 0), kwp[:, None] * per_kwp
    least_kw = np.where(export_kw > 0, np.maximum(np.minimum(export_kw + base_kw[:, None], roof_kw), export_kw), 0)
    pv_kw: Floats = np.where(is_known, np.maximum(np.minimum(share * roof_kw, kwp[:, None]), least_kw), np.nan)
    return pv_kw
