"""Figures in words and rounded numbers, for the terminal and the report alike."""
