"""The power flow. It takes its equations from `grids.sequences` or from `grids.conductors`, through `model`."""
