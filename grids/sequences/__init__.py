"""A pandapower network, balanced or in sequence components, and pandapower as its reference solver."""
