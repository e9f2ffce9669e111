"""Which of a file's series a scenario means."""

from typing import NamedTuple

from scenarios.errors import suggest
from scenarios.readers import ReadError, words
from scenarios.readers.text import listed, same_name
from scenarios.readers.units import Kind
from scenarios.readers.values import homes
from scenarios.readers.values.extraction import Extraction
from scenarios.readers.values.file_series import FileSeries, summed
from scenarios.schema.base import EVERY_COLUMN, Series


class Sum(NamedTuple):
    added: list[str]
    subtracted: list[str]

    @property
    def name(self) -> str:
        return " - ".join([" + ".join(self.added), *self.subtracted])

    def read(self, source: Extraction, kind: Kind, series: Series, *, signed: bool = False) -> FileSeries:
        added, subtracted = ([source.read(name, kind, series, signed=signed) for name in names] for names in self)
        if subtracted and kind == "load":
            source.notes.warn(
                "a difference of columns is taken as the load. If it is import less export, the home's own use and PV "
                "are not known. To estimate them, name the file under customers.meters, and give the home's kwp."
            )
        return summed(added, subtracted, source.notes)


def asked_for(source: Extraction, column: str) -> list[Sum]:
    """One series; or in a long table, one for each meter if `column` names a column or a register of them all."""
    if column not in source.channels:
        for quantity in homes.by_quantity(source, list(source.channels)) if source.keys else ():
            if len(quantity.series) > 1 and same_name(quantity.name, column):
                return [Sum([name], []) for name in quantity.series]
    return [_named(source, column)]


def _named(source: Extraction, column: str) -> Sum:
    """`column` is a name, words that only one name has, or several of those joined by + or -."""
    names = list(source.channels)
    if found := [column] if column in names else [name for name in names if same_name(name, column)]:
        return Sum(_only(found, column), [])
    if any(same_name(name, column) for name in source.others):
        raise ReadError(f"column {column} holds no numbers. Choose another with `column`.")
    if " + " in column:
        parts = [_named(source, part.strip()) for part in column.split(" + ")]
        return Sum(
            [name for part in parts for name in part.added], [name for part in parts for name in part.subtracted]
        )
    wanted = set(words.words(column))
    found = [name for name in names if wanted and wanted <= set(words.words(name))]
    found = [name for name in found if set(words.words(name.partition("[")[0].partition("(")[0])) == wanted] or found
    if not found and " - " in column:  # only now, as a dash may be part of a name
        left, right = (_named(source, part.strip()) for part in column.rsplit(" - ", 1))
        return Sum(left.added, left.subtracted + right.added)
    if not found:
        raise ReadError(f"it has no column {column!r}. {suggest(column, names)}")
    if len(found) > 1 and len(set(map(words.without_register, found))) == 1 and words.flow(column):
        source.notes.notice(f"column {column} is the sum of {' and '.join(found)}.")
        return Sum(found, [])
    source.notes.notice(f"column {column} is taken to be {_only(found, column)[0]}.")
    return Sum(found, [])


def _only(found: list[str], column: str) -> list[str]:
    if len(found) > 1:
        raise ReadError(f"{column!r} fits several columns. Set `column` to one of: {listed(found)}.")
    return found


def usable(source: Extraction, kind: Kind, series: Series) -> list[str]:
    """The series that may be of this kind."""
    names = [name for name, channel in source.channels.items() if channel.column not in source.labels]
    names = names or list(source.channels)
    if kind in ("load", "pv"):
        names = [name for name in names if not homes.is_not_electricity(source, name)] or names
    if kind == "temperature" and (named := [name for name in names if words.says(name, words.TEMPERATURE)]):
        return [name for name in names if name in named or source.units.of(name, kind)]
    fitting = [name for name in names if source.units.of(name, kind)]
    fitting = [name for name in fitting if words.flow(name) or not source.units.is_borrowed(name)] or fitting
    unstated = [name for name in names if source.units.has_none(name)]
    kept = set(fitting + (unstated if series.unit or not fitting else []))
    return [name for name in names if name in kept] or names


def choose(source: Extraction, kind: Kind, series: Series, most: int) -> list[Sum]:
    """Every series, each as the names to add up. `most` is how many homes there are for them."""
    notes = source.notes
    if series.column not in (None, EVERY_COLUMN):
        chosen = asked_for(source, str(series.column))
        if len(chosen) > 1 and kind not in ("load", "pv"):
            _only([each.added[0] for each in chosen], str(series.column))
        return chosen
    names = usable(source, kind, series)
    if len(names) > 1 and kind not in ("load", "pv"):
        raise ReadError(f"it has several columns. Set `column` to one of: {listed(names)}.")
    if len(names) > 1 and series.column is None:
        names = homes.among(source, names, kind, series.unit, most, notes)
    if len(names) == 1:
        homes.warn_of_wrong_flow(names[0], kind, notes)
    used = set(names)
    if unused := source.others + [name for name in source.channels if name not in used]:
        notes.notice(f"these columns are not used: {listed(unused)}.")
    return [Sum([name], []) for name in names]
