"""Questions that take several runs."""


class RunsFailed(RuntimeError):
    """Some of a study's runs did. The message is for the user."""
