"""From a user's files to the arrays and models that a run needs."""
