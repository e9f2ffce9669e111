"""Power flow, balanced or in three phases: `reference` asks pandapower, and `fast` solves the same equations."""
