"""`python -m cosim.simulators Households HOST:PORT`: one simulator as a process of its own."""

import sys

import mosaik_api_v3

from cosim import simulators

if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[1] not in simulators.__all__:
        print(f"Usage: python -m cosim.simulators {'|'.join(simulators.__all__)} HOST:PORT", file=sys.stderr)
        sys.exit(2)
    sys.exit(mosaik_api_v3.start_simulation(getattr(simulators, sys.argv.pop(1))()))
