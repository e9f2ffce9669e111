"""Model predictive control: at every step, plan the whole horizon at least cost and carry out the first move.

Kobou Ngani and Hadji-Minaglou (2023), eq. 1-13, doi:10.3390/batteries9060316. `problem` states one plan's inputs,
`milp` solves it with HiGHS, and `exact` solves it by dynamic programming. `timing` chooses among equally
cheap plans. `in_turn` plans a car and a heat pump before the battery, and `joint` puts all three into the MILP.
"""
