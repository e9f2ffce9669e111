"""Figures worked out from what a run recorded."""

YEARS = 10  # of a projection
HALF_A_CENT = 0.005  # less money than this is none
