"""Prices, bills, and sharing within a community."""
