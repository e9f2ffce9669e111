"""The scenario file itself: its text, its overrides, and storing it with results."""
