"""An OpenDSS element's terminals, and its admittance matrix in sequence terms."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from grids.arrays import Complexes
from grids.sources import NetworkError


class Element(NamedTuple):
    kind: str
    name: str
    buses: list[str]
    nodes: list[list[int]]  # by terminal
    phases: int
    is_closed: bool

    def refuse(self, problem: str, remedy: str) -> NetworkError:
        return NetworkError(f"{self.kind}.{self.name} {problem}, which is not supported. {remedy}")

    @property
    def phase_letters(self) -> str:
        """Of its first terminal."""
        return "".join("abc"[node - 1] for node in sorted(set(self.nodes[0])) if 1 <= node <= 3)


def elements(dss: Any, kind: str) -> Iterator[Element]:
    """Those of a class that are enabled. Each is OpenDSS's active element while it is being looked at."""
    dss.Circuit.SetActiveClass(kind)
    for name in dss.ActiveClass.AllNames() if dss.ActiveClass.Count() else []:
        dss.Circuit.SetActiveElement(f"{kind}.{name}")
        active = dss.CktElement
        if active.Enabled():
            terminals, phases = range(1, active.NumTerminals() + 1), active.NumPhases()
            is_open = [[active.IsOpen(end, phase + 1) for phase in range(phases)] for end in terminals]
            buses = [bus.partition(".")[0].lower() for bus in active.BusNames()]
            nodes = np.reshape(active.NodeOrder(), (len(buses), -1)).tolist()
            element = Element(kind, name, buses, nodes, phases, not any(map(all, is_open)))
            if element.is_closed and any(map(any, is_open)):
                raise element.refuse("has only some of its phases open", "Open all of them, or none.")
            if max(map(max, nodes)) > 3:
                remedy = "Reduce the neutral into the phases (kron=yes or reduce=yes), and connect to node 0."
                raise element.refuse("is connected to a neutral wire of its own", remedy)
            yield element


def admittance(dss: Any) -> Complexes:
    """Of the active element, in siemens, at the frequency at which OpenDSS would solve it."""
    values = np.array(dss.CktElement.YPrim(), dtype=np.float64).view(np.complex128)
    return values.reshape(round(len(values) ** 0.5), -1)


def impedance(siemens: Complexes) -> Complexes:
    return np.linalg.inv(siemens).astype(np.complex128)


def sequences(matrix: Complexes) -> tuple[complex, complex, float]:
    """The positive and zero sequence of a matrix by phase, and the share by which its phases differ.

    One or two phases are completed to three with the same coupling. The phases added carry no current.
    """
    is_own = np.eye(len(matrix), dtype=np.bool_)
    own, mutual = matrix[is_own].mean(), matrix[~is_own].mean() if len(matrix) > 1 else 0j
    unevenness = np.abs(matrix - np.where(is_own, own, mutual)).max() / abs(own) if own else 0.0
    return complex(own - mutual), complex(own + 2 * mutual), float(unevenness)
