"""The mosaik simulators of a run. One entity carries all homes as arrays, so mosaik's cost does not grow with them."""

__all__: list[str] = []
