"""Users' files to series. A reader either understands a file or refuses it; it does not guess."""

import contextlib
from collections.abc import Iterator


class ReadError(Exception):
    """A file cannot be used. The message gives the cause and the remedy."""

    def __init__(self, problem: str, line: int | None = None) -> None:
        super().__init__(problem)
        self.line = line


@contextlib.contextmanager
def refusing(problem: str, remedy: str) -> Iterator[None]:
    """Round a library's parser, which passes on whatever a damaged file happens to raise."""
    try:
        yield
    except ReadError:
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0][:200].rstrip(".")
        raise ReadError(f"{problem}: {cause}. {remedy}") from None
