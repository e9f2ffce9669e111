"""Spare a process of our own the garbage collector's searches through everything that the libraries import.

With Python's defaults those take a fifth of a short run. A user's program that imports `cosim` keeps its settings.
"""

import atexit
import gc

_NEW_OBJECTS = 100_000  # between two searches; Python's default is 700 or 2,000
_NEW_OBJECTS_AT_WORK = 2_000


def collect_seldom() -> None:
    gc.set_threshold(_NEW_OBJECTS)
    atexit.register(gc.freeze)  # or the last search would go through them all once more


def after_imports() -> None:
    """Set aside what exists, so that searches are quick, and search often again: a study's runs leave large arrays."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(_NEW_OBJECTS_AT_WORK)
