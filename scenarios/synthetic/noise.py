"""Random values that change slowly."""

import numpy as np

from agents.arrays import Floats


def smooth_noise(chance: np.random.Generator, count: int, memory: float) -> Floats:
    """Standard normal values whose correlation fades over `memory` samples."""
    fading = np.exp(-np.arange(int(6 * memory)) / memory)
    return np.convolve(chance.standard_normal(count + len(fading) - 1), fading / np.linalg.norm(fading), "valid")
