"""From a scenario's checked keys to a `Case` that is ready to run."""
