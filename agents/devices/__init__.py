"""What a home can steer. Each device is one module with the same small interface:

PARAMETERS, STATE                    record types, so that a kernel reads one home's fields by name
initial_state(parameters)            for all homes
power_range_kw(parameters, state, …) the least and the most that one home's device can draw in the next step
step(parameters, state, power_kw, …) moves that home's state on by the step
"""
