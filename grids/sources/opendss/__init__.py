"""OpenDSS models. `script` picks the commands that define the circuit, and OpenDSS is then asked what they built.

The answer is kept twice: in pandapower's tables by `convert`, and conductor by conductor in `conductors`.
"""

import itertools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from grids.sources import Net, NetworkError, Remarks, some
from grids.sources.changes import Change
from grids.sources.controls import Control
from grids.sources.opendss import engine
from grids.sources.opendss.changes import commands_for, element_of, steps_of
from grids.sources.opendss.conductors import Conductors, collect
from grids.sources.opendss.convert import convert
from grids.sources.opendss.inventory import take_inventory
from grids.sources.opendss.regulators import controls_of
from grids.sources.opendss.script import Script, read_script


class OpenDssModel(NamedTuple):
    net: Net
    conductors: Conductors
    controls: list[Control]  # of its regulators, if they were asked for


def from_opendss(
    path: Path,
    read: Callable[[Path], str],
    remarks: Remarks,
    changes: Sequence[Change] = (),
    *,
    with_regulators: bool = False,
) -> OpenDssModel:
    """`read` gives the text of the model's files. OpenDSS itself opens none."""
    dss = engine.start()
    executive = dss.Executive
    commands = [executive.Command(number).lower() for number in range(1, executive.NumCommands() + 1)]
    options = [executive.Option(number).lower() for number in range(1, executive.NumOptions() + 1)]
    script = read_script(path, read, commands, options, with_regulators=with_regulators)
    # The default frequency outlives a context, so one model's must not reach the next.
    script.commands.insert(0, (path.name, "set defaultbasefrequency=60"))
    engine.run(dss, script.commands)
    if not dss.Basic.NumCircuits():
        raise NetworkError("it defines no circuit. Give the master file, which has `New Circuit`.")
    try:
        model = _changed(dss, script, changes, remarks)
    except dss.DSSException as error:
        raise NetworkError(f"OpenDSS cannot build it: {engine.cause_of(error)} Correct the model.") from None
    if script.skipped:
        skipped = ", ".join(f"{name} ({count})" for name, count in script.skipped.items())
        remarks.notices.append(f"Only the circuit is read from the OpenDSS model. These are not run: {skipped}.")
    if script.held_open:
        remarks.notices.append(f"These are open, as their controls say: {some(list(dict.fromkeys(script.held_open)))}.")
    if script.skipped["regcontrol"]:
        remedy = "Name each of their properties." if with_regulators else "To run them, set feeder.tap_control: own."
        remarks.warnings.append(f"{script.skipped['regcontrol']} regulators stay at their saved taps. {remedy}")
    return model


def _changed(dss: engine.Dss, script: Script, changes: Sequence[Change], remarks: Remarks) -> OpenDssModel:
    """What was there before a change keeps its index."""
    inventory = take_inventory(dss, script, None)
    steps = [step for change in changes for step in steps_of(change)]
    edited: set[str] = set()  # lines that have changed since the inventory, which is slow to take
    for step, following in itertools.zip_longest(steps, steps[1:]):
        more = [(step.place, each) for each in commands_for(step, dss, inventory, remarks)]
        engine.run(dss, more)
        script.commands += more
        if step.std_type and step.table == "line" and step.element is not None:
            script.rating_shares.pop(element_of(step, dss, inventory), None)
        if following and _only_edits_a_line(step) and _only_edits_a_line(following):
            edited.add(element_of(step, dss, inventory))
            if element_of(following, dss, inventory) not in edited:
                continue
        inventory, edited = take_inventory(dss, script, inventory), set()
    net = convert(dss, inventory, script, remarks)
    return OpenDssModel(net, collect(inventory, net, script), controls_of(dss, inventory, remarks))


def _only_edits_a_line(step: Change) -> bool:
    return step.table == "line" and step.element is not None and step.is_closed is None
