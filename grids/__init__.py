"""What happens in front of the meters: the network, its power flow, and the limits on what homes feed in or draw."""

EARTH = -1  # in place of a node
MAX_LOW_VOLTAGE_KV = 1.0
SAME_LEVEL_PU = 0.35  # a voltage that is further than this from a rating belongs to another voltage level
