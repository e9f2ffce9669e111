"""The circuit that a run solved, as an OpenDSS script with a load for each home."""

import cmath
import math
from collections.abc import Sequence

from grids.conductors.selection import FLOATING_OHM, Selection
from grids.sources.opendss.conductors import Hookup, Supply

_STIFF_OHM_PER_SQUARED_KV = 1e-8
_CONSTANT_POWER = "model=1 vlowpu=0 vminpu=0 vmaxpu=10"  # or OpenDSS would make it an impedance beyond 5%


def load_name(number: int) -> str:
    """Of the home with this number, from 0."""
    return f"home_{number + 1}"


def script(selection: Selection, loads: dict[str, Hookup]) -> list[str]:
    """`loads` draw nothing yet."""
    conductors, in_use = selection.conductors, {part.name for part in selection.parts}
    commands = list(conductors.commands)
    commands += [f"batchedit {kind}..* enabled=no" for kind in ("load", "generator", "pvsystem", "storage")]
    commands += [f'disable "{part.name}"' for part in conductors.parts if part.name not in in_use]
    commands += [f'edit "{supply.name}" pu={per_unit!r}' for supply, per_unit in _own_sources(selection)]
    for name, (node, volts) in zip(_stiff_names(selection), selection.stiff_volts.items(), strict=True):
        kv = conductors.rated_v[node] / 1000
        ohm = " ".join(f"{each}={_STIFF_OHM_PER_SQUARED_KV * kv**2:.3g}" for each in ("r1", "x1", "r0", "x0"))
        phasor = f"pu={abs(volts) / (1000 * kv)!r} angle={math.degrees(cmath.phase(volts)):.0f}"
        commands.append(f'new {name} phases=1 bus1="{conductors.written((node,))}" basekv={kv!r} {phasor} {ohm}')
    for number, node in enumerate(selection.floating_nodes, start=1):
        commands.append(
            f'new reactor.floating_{number} phases=1 bus1="{conductors.written((node,))}" r={FLOATING_OHM} x=0'
        )
    for number, (hookup, kva) in enumerate(selection.own_powers(), start=1):
        commands.append(_load(selection, f"kept_{number}", hookup, complex(kva)))
    commands += [_load(selection, name, hookup, 0j) for name, hookup in loads.items()]
    bases_kv = sorted({round(kv, 9) for kv in selection.net.bus.vn_kv.tolist()})
    return [*commands, f"set voltagebases={bases_kv}", "calcvoltagebases", "set controlmode=off"]


def replay_text(selection: Selection, loads: dict[str, Hookup]) -> str:
    heading = "! The circuit of this run. Give each load home_N the kW and kvar of a step, and solve."
    return "\n".join([heading, "clear", *script(selection, loads), "set tolerance=1e-9 maxiterations=100", "solve", ""])


def sources(selection: Selection) -> dict[str, float]:
    """Each one's `pu` in the script."""
    rated_v = selection.conductors.rated_v
    stiff = [abs(volts) / rated_v[node] for node, volts in selection.stiff_volts.items()]
    own = {supply.name: per_unit for supply, per_unit in _own_sources(selection)}
    return own | dict(zip(_stiff_names(selection), stiff, strict=True))


def _own_sources(selection: Selection) -> list[tuple[Supply, float]]:
    return [(supply, float(factor * supply.per_unit)) for supply, factor in selection.supplies]


def _stiff_names(selection: Selection) -> Sequence[str]:
    return [f"vsource.above_area_{number + 1}" for number in range(len(selection.stiff_volts))]


def _load(selection: Selection, name: str, hookup: Hookup, kva: complex) -> str:
    conductors = selection.conductors
    is_to_neutral = hookup.legs == 1 and not all(map(conductors.is_phase, hookup.nodes))
    kv = conductors.rated_v[max(hookup.nodes)] / 1000 * (1 if is_to_neutral else math.sqrt(3))
    where = (
        f'phases={hookup.legs} conn={"delta" if hookup.is_delta else "wye"} bus1="{conductors.written(hookup.nodes)}"'
    )
    return f"new load.{name} {where} kv={kv:.6g} kw={kva.real:.12g} kvar={kva.imag:.12g} {_CONSTANT_POWER}"
