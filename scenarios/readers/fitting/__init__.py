"""From a file's series to the steps of a run."""
