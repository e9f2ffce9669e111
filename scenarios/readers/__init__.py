"""Users' files to series. A reader either understands a file or refuses it; it does not guess."""


class ReadError(Exception):
    """A file cannot be used. The message gives the cause and the remedy."""

    def __init__(self, problem: str, line: int | None = None) -> None:
        super().__init__(problem)
        self.line = line
