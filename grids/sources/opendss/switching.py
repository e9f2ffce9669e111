"""The switches that a model's controls hold open. The controls themselves are not run."""

import re
from collections.abc import Iterator

_CONTROLS = ("swtcontrol", "fuse", "relay", "recloser")
_ELEMENT = re.compile(r"(line|transformer|capacitor|reactor)\.[^\"'=\s]+")


class Switching:
    def __init__(self) -> None:
        self._settings: dict[tuple[str, str], dict[str, str]] = {}  # by the control's class and name

    def note(self, command: str, kind: str, name: str, parameters: list[tuple[str, str]], place: str) -> None:
        """Of any command of the model. One that closes an element has the last word over the controls before it."""
        if kind in _CONTROLS and command != "batchedit":
            settings = self._settings.setdefault((kind, name.lower()), {"place": place})
            settings |= {key: value.lower() for key, value in parameters}
            if command in ("enable", "disable"):
                settings["enabled"] = str(command == "enable").lower()
        elif command == "close":
            closed = f"{kind}.{name.lower()}"
            self._settings = {key: each for key, each in self._settings.items() if _switched(each) != closed}

    def openings(self) -> Iterator[tuple[str, str, str]]:
        """The element, the control's place, and a command that opens it or one of its conductors."""
        for (kind, _), settings in self._settings.items():
            element, terminal = _switched(settings), settings.get("switchedterm", settings.get("monitoredterm", "1"))
            if not _ELEMENT.fullmatch(element) or not terminal.isdigit() or settings.get("enabled", "y")[:1] in "nf":
                continue
            states = _state(kind, settings).replace(",", " ").split()
            is_by_conductor = kind == "fuse" and "state" in settings
            for conductor, state in enumerate(states, start=int(is_by_conductor)):  # 0 stands for all
                if state[0] in "ot":  # open, or trip
                    yield element, settings["place"], f'open "{element}" {terminal} {conductor}'


def _switched(settings: dict[str, str]) -> str:
    return settings.get("switchedobj", settings.get("monitoredobj", ""))


def _state(kind: str, settings: dict[str, str]) -> str:
    """After one solution in OpenDSS. A switch control goes to its normal state, unless it is locked."""
    keys = ["state", "action"]
    if kind == "swtcontrol":
        keys = ["state"] if settings.get("lock", "n")[:1] in "yt" else ["state", "action", "normal"]
    return next((settings[key] for key in keys if key in settings), "")
