"""A controller class in place of its file. Workers get a copy of it, but results cannot keep it."""

import functools
import hashlib
import inspect
import itertools
import pickle
from pathlib import Path
from typing import Any

from scenarios.errors import InputError

PREFIX = "in-memory:"  # of the name that stands for one


class HeldClass:
    """`pickle` alone cannot send a class that a script or a notebook has defined."""

    def __init__(self, name: str, held: type | bytes) -> None:
        self._name, self._held = name, held

    @functools.cached_property
    def found(self) -> type:
        """A worker unpacks its copy only when the run needs it, so that a failure is that run's."""
        if not isinstance(self._held, bytes):
            return self._held
        try:
            unpacked: type = pickle.loads(self._held)
        except Exception as error:
            raise InputError(
                f"Controller {self._name} cannot be loaded in a study's workers: {type(error).__name__}: {error}. "
                "Install its module where they run, or define the class in your script."
            ) from None
        return unpacked

    def __reduce__(self) -> tuple[Any, ...]:
        return HeldClass, (self._name, self._pickled())

    def __deepcopy__(self, memo: object) -> "HeldClass":
        return self

    def _pickled(self) -> bytes:
        import cloudpickle  # few runs need it

        try:
            return bytes(cloudpickle.dumps(self.found))
        except (pickle.PicklingError, TypeError, ValueError) as error:
            raise InputError(
                f"Controller {self._name} cannot be sent to a study's workers: {error}. Make such objects in "
                "its __init__."
            ) from None

    def version(self) -> str:
        """It changes with the class's code, and with the values that the code uses."""
        try:
            source = Path(inspect.getfile(self.found)).read_bytes()
        except (OSError, TypeError):  # a notebook's, whose code is in the pickle
            source = b""
        return hashlib.sha256(self._pickled() + source).hexdigest()


def held_name(found: type, classes: dict[str, Any]) -> str:
    """The controller's `type` that stands for it. It is added to `classes`."""
    names = (PREFIX + found.__name__ + (f" {nth}" if nth > 1 else "") for nth in itertools.count(1))
    name = next(name for name in names if name not in classes or classes[name].found is found)
    classes[name] = HeldClass(found.__name__, found)
    return name
