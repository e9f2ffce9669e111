"""Inverters that answer the voltage: their curves and protection, and the point at which the network agrees."""
