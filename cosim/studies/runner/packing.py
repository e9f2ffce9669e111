"""A scenario together with all that it reads, so that it runs the same on a machine without its files."""

import dataclasses
import hashlib
import json
import pickle
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from scenarios.building import own_controllers
from scenarios.building.networks import load_network
from scenarios.errors import Packed
from scenarios.log import Log
from scenarios.readers import ReadError, files
from scenarios.schema.scenario import Scenario


class Packer:
    """Reads each file and network once, so that all of a study's runs get the same bytes."""

    def __init__(self) -> None:
        self._log = Log()
        self._contents: dict[Path, bytes | str] = {}
        self._networks: dict[str, tuple[bytes, dict[str, str]]] = {}

    def pack(self, scenario: Scenario) -> Scenario:
        """Raises `InputError` for a bad network. A bad file is an error only once a run reads it."""
        origin, data = scenario._origin, scenario.model_dump(mode="json", exclude={"variants"})
        matches: dict[str, dict[str, Path] | str] = {}
        contents: dict[str, tuple[Path, bytes | str]] = {}
        for written in set(_files(data)) - origin.frames.keys() - origin.classes.keys():
            try:
                matches[written] = found = files.matching(origin, written)
            except ReadError as error:
                matches[written] = str(error)
            else:
                contents |= {name: (path, self._read(path)) for name, path in found.items()}
        network, hashes = self._network(scenario)
        hashes = hashes | {str(path): self._log.input_hashes.get(str(path), "") for path, _ in contents.values()}
        # A pandas object is named by its hash.
        said = json.dumps([data, sorted(hashes.items()), own_controllers.installed_versions(scenario)], sort_keys=True)
        packed = scenario.model_copy()
        digest = hashlib.sha256(said.encode()).hexdigest()
        used = {name: each for name, each in origin.classes.items() if name in _files(data)}
        packed._origin = dataclasses.replace(origin, classes=used, packed=Packed(matches, contents, network, digest))
        return packed

    def _read(self, path: Path) -> bytes | str:
        if path not in self._contents:
            try:
                self._contents[path] = files.contents(path, self._log)
            except ReadError as error:
                self._contents[path] = str(error)
        return self._contents[path]

    def _network(self, scenario: Scenario) -> tuple[bytes, dict[str, str]]:
        if scenario.feeder is None:
            return b"", {}
        if (keys := scenario.feeder.model_dump_json()) not in self._networks:
            log = Log()
            network, shapes = load_network(scenario.feeder, scenario._origin, log)
            self._networks[keys] = pickle.dumps((network, shapes, log.input_hashes)), log.input_hashes
        return self._networks[keys]


def _files(value: Any) -> Iterator[str]:
    for key, inner in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        if key == "file" and isinstance(inner, str):
            yield inner
        elif key != "settings":
            yield from _files(inner)
