"""Seeded synthetic profiles. A day's values depend on the seed and the date, not on the run's period or step."""
