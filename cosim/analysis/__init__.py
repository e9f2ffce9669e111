"""Figures worked out from what a run recorded."""
