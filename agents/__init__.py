"""What happens behind a meter: batteries, tariffs and controllers, for all homes at once as arrays."""
