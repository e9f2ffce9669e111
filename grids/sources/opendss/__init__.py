"""OpenDSS models: `script` picks the commands that define the circuit, and `convert` asks OpenDSS what they built."""

from collections.abc import Callable
from pathlib import Path

from grids.sources import Net, NetworkError, Remarks
from grids.sources.opendss.convert import convert
from grids.sources.opendss.script import read_script


def from_opendss(path: Path, read: Callable[[Path], str], remarks: Remarks) -> Net:
    """`read` gives the text of the model's files. OpenDSS itself opens none."""
    try:
        import opendssdirect
    except ImportError:
        raise NetworkError("OpenDSS is not installed. Install the extra: pip install '.[opendss]'.") from None
    may_move = opendssdirect.Basic.AllowChangeDir()
    opendssdirect.Basic.AllowChangeDir(False)  # or a new context would move the process to another folder
    dss = opendssdirect.NewContext()
    opendssdirect.Basic.AllowChangeDir(may_move)
    executive = dss.Executive
    commands = [executive.Command(number).lower() for number in range(1, executive.NumCommands() + 1)]
    options = [executive.Option(number).lower() for number in range(1, executive.NumOptions() + 1)]
    script = read_script(path, read, commands, options)
    # The default frequency outlives a context, so one model's must not reach the next.
    for place, command in [(path.name, "set defaultbasefrequency=60"), *script.commands]:
        try:
            dss.Text.Command(command)
        except opendssdirect.DSSException as error:
            raise NetworkError(
                f"OpenDSS refuses {place}: {' '.join(error.args[-1].split())} Correct that line."
            ) from None
    if not dss.Basic.NumCircuits():
        raise NetworkError("it defines no circuit. Give the master file, which has `New Circuit`.")
    try:
        net = convert(dss, script, remarks)
    except opendssdirect.DSSException as error:
        raise NetworkError(f"OpenDSS cannot build it: {' '.join(error.args[-1].split())} Correct the model.") from None
    if script.skipped:
        skipped = ", ".join(f"{name} ({count})" for name, count in script.skipped.items())
        remarks.notices.append(f"Only the circuit is read from the OpenDSS model. These are not run: {skipped}.")
    return net
