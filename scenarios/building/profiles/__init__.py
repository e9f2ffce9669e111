"""Each home's load and PV for every step: from a file, from SimBench, or synthetic."""
