"""Pick out of an OpenDSS script the commands that define a circuit.

Other commands can write files, start programs and load libraries. So no line is passed on as it stands: each is taken
apart, and written anew from commands, classes and properties known to do none of that.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from grids.sources import NetworkError
from grids.sources.opendss.switching import Switching

Parameter = tuple[str, str]  # a name, which may be empty, and a value


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_WHOLE = _words(
    "circuit vsource line linecode linegeometry linespacing wiredata cndata tsdata transformer xfmrcode load "
    "capacitor reactor"
)
_GENERATION = _words("generator pvsystem storage")  # their other properties can name a library to load
_GENERATION_PROPERTIES = _words(
    "bus bus1 phase phases conn kv kw kvar pf kva enabled like pmpp %pmpp irradiance %cutin %cutout kvarmax kvarmaxabs "
    "wattpriority pfpriority kwrated %kwrated kwhrated kwhstored %stored %reserve state %charge %discharge %idlingkw"
)
_REGULATOR_PROPERTIES = _words(
    "transformer winding tapwinding tapnum vreg band ptratio remoteptratio ptphase ctprim r x bus reversible "
    "maxtapchange vlimit ldc_z enabled like"
)
_OVER_A_GEOMETRY = _words("linecode rmatrix xmatrix cmatrix")
_UNSUPPORTED = _words("isource fault autotrans upfc vccs vsconverter indmach012 gictransformer gicline windgen")
_NAMED_ONLY = _words("loadshape growthshape spectrum")  # loads refer to them, so they must exist
_SKIPPED_CLASSES = _words(
    "energymeter monitor sensor regcontrol capcontrol invcontrol expcontrol storagecontroller swtcontrol gendispatcher "
    "relay recloser fuse tcc_curve xycurve tshape priceshape"
)
_SKIPPED_COMMANDS = _words(
    "solve show plot export save dump summary totals reset sample visualize doscmd fileedit help about closedi "
    "calcvoltagebases buildy init get ? voltages currents powers losses seqvoltages seqcurrents seqpowers cktlosses "
    "addbusmarker clearbusmarkers interpolate latlongcoords giscoords uuids guids setkvbase setloadandgenkv "
    "allocateloads panel di_plot comparecases yearlycurves makebuslist reprocessbuses relcalc cleanup"
)
_OPTIONS = _words("defaultbasefrequency basefrequency frequency earthmodel")
_PLAIN = r"""[^\s,="'()\[\]{}!]"""
_VALUE = rf"""\"[^"]*"|'[^']*'|\([^)]*\)|\[[^\]]*\]|\{{[^}}]*\}}|(?:(?!//){_PLAIN})(?:(?!//)[^\s,=!])*"""
_PARAMETER = re.compile(rf"[\s,]*(?:({_PLAIN}+)\s*=\s*)?({_VALUE})")
_END = re.compile(r"[\s,]*(?:$|!|//)")
_CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f]")
_MAX_DEPTH, _MAX_FILES = 30, 20_000
# OpenDSS sizes a line's matrices to its geometry only when it first builds the circuit. Until then, a line code or a
# matrix that is given to that line is written past their end.
BUILD = "calcvoltagebases"


@dataclass
class Script:
    commands: list[tuple[str, str]] = field(default_factory=list)  # the place, and what to pass on
    skipped: Counter[str] = field(default_factory=Counter)
    voltage_bases_kv: list[float] = field(default_factory=list)
    rated: set[str] = field(default_factory=set)  # the lines and line codes that are given a rating, or a whole class
    unsupported: dict[str, tuple[str, list[str]]] = field(default_factory=dict)  # by element: a refusal, and its buses
    spellings: dict[str, str] = field(default_factory=dict)  # of buses, as OpenDSS puts their names in lower case
    coordinates: dict[str, tuple[float, float]] = field(default_factory=dict)
    held_open: list[str] = field(default_factory=list)  # by a control
    rating_shares: dict[str, list[float]] = field(default_factory=dict)  # by line and conductor, where one is thinner


def read_script(
    path: Path, read: Callable[[Path], str], commands: list[str], options: list[str], *, with_regulators: bool
) -> Script:
    """`commands` and `options` are all that OpenDSS has, in the order in which it tries them on an abbreviation."""
    reader = _Reader(read, commands, options, path.parent, with_regulators)
    reader.follow(path, path.name, ())
    for element, place, command in reader.switching.openings():
        reader.script.commands.append((place, command))
        reader.script.held_open.append(element)
    return reader.script


class _Reader:
    def __init__(
        self, read: Callable[[Path], str], commands: list[str], options: list[str], folder: Path, with_regulators: bool
    ) -> None:
        self.script, self._with_regulators = Script(), with_regulators
        self._left_out: set[str] = set()  # regulators
        self._read, self._commands, self._options, self._folder = read, commands, options, folder
        self._active: tuple[str, str] | None = None  # the class and name that a `~` line goes on with
        self._files, self.switching = 0, Switching()
        self._has_geometry = self._skipped_a_build = False

    def follow(self, path: Path, place: str, parents: tuple[Path, ...]) -> None:
        self._files += 1
        if path.resolve() in parents or len(parents) > _MAX_DEPTH or self._files > _MAX_FILES:
            raise NetworkError(f"{place} leads to redirects without end. Remove that line.")
        name, chain = path.name, (*parents, path.resolve())
        for number, line in _lines(self._text(path, place)):
            if parameters := _parameters(line, f"{name}:{number}"):
                self._take(parameters, f"{name}:{number}", chain)

    def _text(self, path: Path, place: str) -> str:
        try:
            return self._read(path)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise NetworkError(f"{place} names {path}, which cannot be read: {cause}. Correct the path.") from None

    def _take(self, parameters: list[Parameter], place: str, parents: tuple[Path, ...]) -> None:
        (name, word), rest = parameters[0], parameters[1:]
        if name:  # as in Line.l1.length=3, or length=3 for the last object
            target, _, name = name.rpartition(".")
            self._define("edit", self._target(target, place) if target else self._active, [(name, word), *rest], place)
            return
        command = _in_full(word, self._commands)
        self._skipped_a_build |= command in ("solve", BUILD)
        if command in ("redirect", "compile") and rest:
            folder, path = self._folder, self._find(rest[0][1])
            self._folder = path.parent
            self.follow(path, place, parents)
            self._folder = folder if command == "redirect" else path.parent
        elif command in ("new", "edit", "batchedit", "select", "enable", "disable", "open", "close") and rest:
            self._active = self._target(rest[0][1], place)
            self._define(command, self._active, rest[1:], place)
        elif command in ("~", "more", "m"):
            self._define("edit", self._active, rest, place)
        elif command in ("set", "solve"):
            self._set(rest, place)
            if command == "solve":
                self.script.skipped["solve"] += 1
        elif command == "buscoords" and rest:
            self._coordinates(self._find(rest[0][1]), place)
        elif command == "cd" and rest:
            self._folder = self._find(rest[0][1])
        elif command in ("clear", "clearall"):
            self.script.commands.append((place, "clear"))
        elif command in _SKIPPED_COMMANDS:
            if command != BUILD:
                self.script.skipped[command] += 1
        else:
            raise NetworkError(
                f"{place} has the command {word[:40]!r}, which is not supported. Remove it, or run the model in "
                "OpenDSS and use what `Save Circuit` writes."
            )

    def _target(self, text: str, place: str) -> tuple[str, str]:
        kind, dot, name = _bare(text).partition(".")
        if not dot and self._active:
            kind, name = self._active[0], kind
        if not name or re.search(r"[\"'=]", name):
            raise NetworkError(f"{place} names the object {text[:40]!r}. Write its class and name, like Line.l1.")
        return kind.lower(), name

    def _define(self, command: str, target: tuple[str, str] | None, parameters: list[Parameter], place: str) -> None:
        if target is None:
            raise NetworkError(f"{place} goes on with an object, but there is none yet. Start it with New.")
        kind, name = self._active = target
        if kind in _UNSUPPORTED:
            self._note_unsupported(command, kind, name, parameters, place)
            return
        self.switching.note(command, kind, name, [(key, _bare(value)) for key, value in parameters], place)
        if kind == "regcontrol" and command == "new" and not all(key for key, _ in parameters):
            self._left_out.add(name.lower())
        if kind == "regcontrol" and self._with_regulators and name.lower() not in self._left_out:
            parameters = [pair for pair in parameters if _may_stand_for(pair[0], _REGULATOR_PROPERTIES)]
        elif kind in _SKIPPED_CLASSES or kind in _NAMED_ONLY:
            if command == "new":
                self.script.skipped[kind] += 1
            if kind in _SKIPPED_CLASSES or command != "new":
                return
            parameters = []
        elif kind in _GENERATION:
            if any(not key for key, _ in parameters) and command not in ("open", "close"):
                raise NetworkError(f"{place} gives a {kind} a value without its name. Write each like kW=5.")
            parameters = [pair for pair in parameters if _may_stand_for(pair[0], _GENERATION_PROPERTIES)]
        elif kind not in _WHOLE:
            raise NetworkError(f"{place} has an element of class {kind[:40]!r}, which is not supported. Remove it.")
        if any("=" in value for _, value in parameters):
            raise NetworkError(f"{place} takes a list from another file. Write the list out in its place.")
        if any(key.startswith(("norma", "ratings")) for key, _ in parameters):
            self.script.rated.add(f"{kind}.{name.lower()}" if command != "batchedit" else kind)
        for bus in _buses(parameters):
            self.script.spellings.setdefault(bus.lower(), bus)
        self._has_geometry |= kind in ("linegeometry", "linespacing")
        if kind == "line" and command != "new":
            self._build_before(parameters, place)
        written = "vsource.source" if kind == "circuit" and command != "new" else f"{kind}.{name}"
        values = " ".join(f"{key}={value}" if key else value for key, value in parameters)
        if command != "select":
            self.script.commands.append((place, f'{command} "{written}" {values}'))

    def _build_before(self, parameters: list[Parameter], place: str) -> None:
        """Where the model itself has built the circuit before this edit of a line."""
        replaces = any(_may_stand_for(key, _OVER_A_GEOMETRY) for key, _ in parameters)
        if replaces and self._has_geometry and self._skipped_a_build:
            self.script.commands.append((place, BUILD))
            self._skipped_a_build = False

    def _note_unsupported(self, command: str, kind: str, name: str, parameters: list[Parameter], place: str) -> None:
        """Such an element stops only a run that uses one of its buses."""
        element, unsupported = f"{kind}.{name.lower()}", self.script.unsupported
        if command == "new":
            remedy = (
                "Remove it, or cut out an area without it with feeder.transformer. The area includes that "
                "transformer's high-voltage bus, and under `upstream: impedance` all above it."
            )
            unsupported[element] = f"{place} has an element of class {kind!r}, which is not supported. {remedy}", []
        if element in unsupported:
            unsupported[element][1].extend(bus.lower() for bus in _buses(parameters))
        if command == "disable" or any(key == "enabled" and _bare(value)[:1] in "nNfF" for key, value in parameters):
            unsupported.pop(element, None)

    def _set(self, parameters: list[Parameter], place: str) -> None:
        for name, value in parameters:
            option = _in_full(name, self._options)
            if option == "voltagebases":
                self.script.voltage_bases_kv = _numbers(_bare(value), place)
            elif option == "datapath":
                self._folder = self._find(value)
            elif option in _OPTIONS and re.fullmatch(r"[\w.]+", _bare(value)):
                self.script.commands.append((place, f"set {option}={_bare(value)}"))
            else:
                self.script.skipped[f"set {option[:40]}"] += 1

    def _coordinates(self, path: Path, place: str) -> None:
        try:
            rows = [re.split(r"[\s,;]+", line.strip()) for _, line in _lines(self._text(path, place))]
            places = [row for row in rows if len(row) > 2 and not _END.match(row[0])]
            self.script.coordinates |= {row[0].lower(): (float(row[1]), float(row[2])) for row in places}
        except (NetworkError, ValueError):
            self.script.skipped["buscoords that cannot be read"] += 1

    def _find(self, written: str) -> Path:
        """Models are mostly written on Windows, where the case of a name does not matter."""
        path = self._folder
        for part in Path(_bare(written).replace("\\", "/")).parts:
            alike = [] if (path / part).exists() or not path.is_dir() else sorted(path.iterdir())
            path = next((each for each in alike if each.name.lower() == part.lower()), path / part)
        return path


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Without block comments, which OpenDSS takes by whole lines."""
    in_comment = False
    for number, line in enumerate(text.split("\n"), start=1):
        if in_comment or line.lstrip().startswith("/*"):
            in_comment = "*/" not in line
        else:
            yield number, (re.sub(r"^\s*~", "~ ", line) if "~" in line else line).replace("\x1a", "")


def _parameters(line: str, place: str) -> list[Parameter]:
    parameters, position, has_controls = [], 0, _CONTROL.search(line)
    while not _END.match(line, position):
        match = _PARAMETER.match(line, position)
        if match is None or (has_controls and _CONTROL.search(match[0])):
            raise NetworkError(f"{place} cannot be read from {line[position:][:30].strip()!r} on. Check its brackets.")
        parameters.append(((match[1] or "").lower(), match[2]))
        position = match.end()
    return parameters


def _buses(parameters: list[Parameter]) -> list[str]:
    lists = (_bare(value).replace(",", " ").split() for key, value in parameters if key.startswith("bus"))
    return [bus.partition(".")[0] for buses in lists for bus in buses]


def _may_stand_for(word: str, choices: frozenset[str]) -> bool:
    return word in choices or (len(word) > 2 and any(each.startswith(word) for each in choices))


def _in_full(word: str, choices: list[str]) -> str:
    word = word.lower()
    return word if word in choices or not word else next((each for each in choices if each.startswith(word)), word)


def _bare(value: str) -> str:
    return value[1:-1] if value[0] in "\"'([{" else value


def _numbers(text: str, place: str) -> list[float]:
    try:
        return [float(each) for each in text.replace(",", " ").split()]
    except ValueError:
        raise NetworkError(f"{place} has voltage bases that are not numbers. Write them like [11 0.4].") from None
