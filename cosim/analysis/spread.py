"""Whether a difference between variants stands out from the differences between seeds."""

from agents.arrays import Floats

ENOUGH_SEEDS = 5  # by chance, 22% of differences stand out with two seeds, 7% with three, and 1% with five


def is_within_spread(differences: Floats) -> bool:
    """Of one difference for each of several seeds: their signs differ, or their mean is under twice their deviation."""
    return bool(differences.min() <= 0 <= differences.max() or abs(differences.mean()) <= 2 * differences.std(ddof=1))
