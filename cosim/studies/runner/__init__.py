"""Where a study's tasks run, and how finished ones are kept."""
