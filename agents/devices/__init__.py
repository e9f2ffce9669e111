"""What a home can steer. Each device is one module with the same small interface:

PARAMETERS, STATE                    record types, so that a kernel reads one home's fields by name
initial_state(parameters)            for all homes
power_range_kw(parameters, …)        the least and the most that one home's device can draw in the next step
step(parameters, …)                  moves that home's state on by the step
"""

NAMES = ("ev", "heat_pump", "battery")  # the order of an array that has a row for each
CAR, HEAT_PUMP, BATTERY = range(len(NAMES))
