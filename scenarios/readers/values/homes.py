"""Which of a file's series are homes.

Series are homes if they are alike in name, unit and size. Of any others, the one that is clearly the load or the PV is
taken. Where only their names differ, as surnames do, they are dealt out with a warning.
"""

from typing import NamedTuple

from scenarios.readers import ReadError, units, words
from scenarios.readers.notes import Notes
from scenarios.readers.text import listed
from scenarios.readers.units import Kind
from scenarios.readers.values import likeness
from scenarios.readers.values.comparing import MOST_COMPARED
from scenarios.readers.values.extraction import Extraction
from scenarios.readers.words import FLOWS, NOT_ELECTRICITY, says

_RIGHT_FLOW = {"load": "import", "pv": "generation"}
_WRONG_FLOWS = {"load": ("export", "generation"), "pv": ("import",)}
_WIDEST_EXPORT = 8  # a table with more columns in one unit is more likely one of homes
_FLOW_WORDS = frozenset().union(*FLOWS.values())


class Quantity(NamedTuple):
    """A series of a wide table, or one register of all meters in a long one."""

    name: str
    series: list[str]


def among(source: Extraction, names: list[str], kind: Kind, unit: str | None, most: int, notes: Notes) -> list[str]:
    """`names` are all in a unit of this kind, or in none. The first `most` of those returned will be used."""
    every = by_quantity(source, names)
    ask = f"Set `column` to one of: {listed([each.name for each in every])}."
    if twice := [name.removesuffix(" #2") for name in names if name.endswith(" #2") and name not in source.table.names]:
        raise ReadError(f"two columns are named {twice[0]!r}. {ask}")
    kept = [each for each in every if each.series[0] not in source.samples.running_totals] or every
    kept = _of_the_right_flow(source, kept, kind, ask, notes)
    if len(kept) > 1:
        kept = _alike(source, kept, kind, unit, most, ask, notes)
    chosen = {name for each in kept for name in each.series}
    return [name for name in names if name in chosen]


def by_quantity(source: Extraction, names: list[str]) -> list[Quantity]:
    meters = [key for key in source.keys if _names_meters(source, key)]
    by_name: dict[str, list[str]] = {}
    for name in names:
        stack, column = source.channels[name]
        labels = [source.label(stack, key) for key in source.keys if key not in meters]
        by_name.setdefault(" ".join([*labels, source.table.names[column]]) if meters else name, []).append(name)
    return [Quantity(*each) for each in by_name.items()]


def _names_meters(source: Extraction, key: int) -> bool:
    header, labels = source.table.names[key], source.table.distinct(key)[0][:50].to_pylist()
    has_flows = len(set(map(words.flow, labels)) - {None}) > 1
    return says(header, words.METER) and not says(header, words.REGISTER) and not has_flows


def _subject(name: str) -> set[str]:
    """The words of a name, but for its unit and flow."""
    return set(words.words(words.without_codes(units.without_unit(name)))) - _FLOW_WORDS


def _is_numbered(name: str) -> bool:
    return not all(word.isalpha() for word in _subject(name))


def is_not_electricity(source: Extraction, name: str) -> bool:
    """`Gas usage` is not, but `Water Lane 3` may be a home."""
    stack, column = source.channels[name]
    texts = (stack, source.table.names[column])
    return any(says(text, NOT_ELECTRICITY) and not _is_numbered(text) for text in texts)


def warn_of_wrong_flow(name: str, kind: Kind, notes: Notes) -> None:
    if (flow := words.flow(name)) in _WRONG_FLOWS.get(kind, ()):
        notes.warn(f"{name} is taken as the {kind}, though its name says {flow}. Set `column` to confirm it.")


def _of_the_right_flow(
    source: Extraction, quantities: list[Quantity], kind: Kind, ask: str, notes: Notes
) -> list[Quantity]:
    flows = [words.flow(each.name) for each in quantities]
    flows_of = list(zip(quantities, flows, strict=True))
    right = [each for each, flow in flows_of if flow == _RIGHT_FLOW[kind]]
    unsaid = [each for each, flow in flows_of if flow is None]
    is_mixed = len(set(flows) - {None}) > 1
    families = [words.without_register(each.name) for each, flow in flows_of if flow]
    problem = f"its columns measure different things, so they are not homes. {ask}"
    if len(set(families)) < len(families):
        problem += " To add up registers, join them with ' + '."
        if is_mixed:
            raise ReadError(problem)
        notes.doubt(problem, "they are dealt out as homes")
        return quantities
    if is_mixed and not right:
        raise ReadError(problem)
    if right and kind == "load" and _exports(source, quantities):
        notes.warn(
            "it has export too, and only its import is taken as the load. For the net flow, set column: "
            "'IMPORT - EXPORT' with those columns' names, or name the file under customers.meters."
        )
    is_clear = len(right) == 1 and not _is_numbered(right[0].name)
    if is_clear and (not _subject(right[0].name) or right[0] == quantities[0] or not unsaid):
        kept, passed_over = right, unsaid
    elif right:
        kept, passed_over = [each for each, flow in flows_of if flow in (_RIGHT_FLOW[kind], None)], []
    else:
        # `Solar Street 2` may be a home.
        wrong = [each for each, flow in flows_of if flow in _WRONG_FLOWS[kind] and not _is_numbered(each.name)]
        kept = [each for each in quantities if each not in wrong]
        passed_over = wrong if kept else []
    if passed_over:
        taken, left = (listed([each.name for each in group]) for group in (kept, passed_over))
        notes.warn(f"by their names, {taken} is taken as the {kind}, and not {left}. If that is wrong, set `column`.")
    return kept or quantities


def _exports(source: Extraction, quantities: list[Quantity]) -> bool:
    """Of many meters with an export register, some are taken to use it."""
    names = [name for each in quantities if words.flow(each.name) == "export" for name in each.series]
    return len(names) > MOST_COMPARED or any((abs(source.samples.of(name)) > 0).any() for name in names)


def _alike(
    source: Extraction, quantities: list[Quantity], kind: Kind, unit: str | None, most: int, ask: str, notes: Notes
) -> list[Quantity]:
    names, series = [each.name for each in quantities], [each.series[0] for each in quantities]
    are_registers = any(says(source.table.names[key], words.REGISTER) for key in source.keys)
    named_alike = likeness.named_alike(names) and not are_registers
    total = None if named_alike else likeness.total_among(source, series)
    if total is not None and likeness.named_alike(names[:total] + names[total + 1 :]):
        return quantities[:total] + quantities[total + 1 :]
    odd = likeness.in_size(source, series, kind, unit)
    if total is not None:
        odd = likeness.Oddity(total, "is the sum of the others", is_sure=True)
    elif not odd and not named_alike:
        odd = likeness.in_kind(source, series, kind)
    ask += ' If each is a home, set column: "*".'
    if odd:
        problem = f"its columns are not alike, so they may not be homes: {names[odd.nth]} {odd.reason}. {ask}"
        if odd.nth >= most:  # there are enough columns before it
            notes.warn(problem)
            return quantities[: odd.nth]
        if len(names) > _WIDEST_EXPORT and not odd.is_sure:
            notes.warn(problem)
        elif odd.is_sure:
            raise ReadError(problem)
        else:
            notes.doubt(problem, "they are dealt out as homes")
    elif not named_alike:
        notes.warn(f"its columns are dealt out as homes, though their names are not alike. {ask}")
    return quantities
