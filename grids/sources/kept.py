"""Keep a built-in network on disk beside the compiled kernels, as pandapower takes seconds to build or parse one."""

import contextlib
import hashlib
import pickle
import platform
import uuid
from pathlib import Path

import numba
import numpy as np
import pandapower as pp
import pandas as pd

from grids.sources import Net, built_in, impedance


def built_in_network(name: str) -> Net:
    """A copy of its own. Where nothing can be kept or read back, it is built anew."""
    path = Path(numba.config.CACHE_DIR or Path(__file__).with_name("__pycache__"), f"{name}-{_makers()}.pickle")
    with contextlib.suppress(Exception):  # a damaged pickle can raise anything
        return pickle.loads(path.read_bytes())
    net, partial = built_in.BUILT_IN[name](), path.with_suffix(f".{uuid.uuid4().hex}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(pickle.dumps(net))
        partial.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            partial.unlink()
    return net


def _makers() -> str:
    """Changes with anything that the networks are made by."""
    versions = " ".join((pp.__version__, pd.__version__, np.__version__, platform.python_version()))
    sources = b"".join(Path(str(module.__file__)).read_bytes() for module in (built_in, impedance))
    return hashlib.sha256(versions.encode() + sources).hexdigest()[:16]
