"""`cosim remedies`: the cheapest way to keep a feeder within its limits."""
