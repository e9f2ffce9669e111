"""Slips of the hand: what a scenario may say, but its writer hardly meant. They get a warning, and the run goes on."""
