"""Synthetic OpenDSS models of each kind, drawn from a seed, and OpenDSS's own solution of a model's file."""

import numpy as np

from tests.opendss import compiled

HEAD = "clear\nset defaultbasefrequency=50\nnew circuit.c basekv=11 pu=1.01 mvasc3=40 mvasc1=30\n"
POLES = 7


def _transformer(connections="delta wye", kv=0.4, nodes="", more=""):
    return (
        f"new transformer.t buses=[sourcebus p0{nodes}] conns=[{connections}] kvs=[11 {kv}] kvas=[160 160] xhl=4 "
        f"%loadloss=1.2 %noloadloss=0.2 {more}\n"
    )


def _line(name, start, end, chance):
    """With unequal conductors, each coupled differently to the others."""
    size = start.count(".")
    own_r, own_x = chance.uniform(0.3, 0.7, size), chance.uniform(0.65, 0.8, size)
    mutual_x = chance.uniform(0.45, 0.6, (size, size))

    def matrix(own, mutual):
        return " | ".join(" ".join(f"{x:.4f}" for x in [*mutual[row, :row], own[row]]) for row in range(size))

    return (
        f"new line.{name} phases={size} bus1={start} bus2={end} rmatrix=[{matrix(own_r, 0.05 + 0 * mutual_x)}] "
        f"xmatrix=[{matrix(own_x, mutual_x)}] cmatrix=[{matrix(300 + 0 * own_r, -40 + 0 * mutual_x)}] "
        f"length={chance.uniform(0.02, 0.06):.4f} units=km normamps=150\n"
    )


def _street(chance, nodes, hookups, *, is_meshed=False):
    """A random tree of poles, with a load on each in one of the ways that `hookups` give."""
    text = ""
    for pole in range(1, POLES + 1):
        text += _line(f"l{pole}", f"p{chance.integers(max(pole - 2, 0), pole)}{nodes}", f"p{pole}{nodes}", chance)
        text += f"new load.h{pole} kw=1 {hookups[(pole + chance.integers(2)) % len(hookups)].format(f'p{pole}')}\n"
    return text + (_line("ring", f"p1{nodes}", f"p{POLES}{nodes}", chance) if is_meshed else "")


def _to(back, kv=0.23):
    return [f"phases=1 kv={kv} bus1={{}}.{phase}.{back}" for phase in (1, 2, 3)]


def _between(kv):
    pairs = [f"phases=1 conn=delta kv={kv} bus1={{}}.{pair}" for pair in ("1.2", "2.3", "3.1")]
    return [*pairs, f"phases=3 conn=delta kv={kv} bus1={{}}"]


def _four_wire(chance):
    rods = "".join(
        f"new reactor.e{pole} phases=1 bus1=p{pole}.4 bus2=p{pole}.0 r={chance.uniform(3, 30):.1f} x=0.1\n"
        for pole in (0, 3, POLES)
    )
    hookups = [*_to(4), "phases=3 kv=0.4 bus1={}.1.2.3.4"]
    return HEAD + _transformer(nodes=".1.2.3.4") + _street(chance, ".1.2.3.4", hookups, is_meshed=True) + rods


def _services(chance):
    """Each house has its phase on node 1, and its neutral on node 2."""
    text = HEAD + _transformer() + _line("l0", "p0.1.2.3.0", "p1.2.3.1.4", chance)
    for house in range(POLES):
        text += _line(f"s{house}", f"p1.{chance.integers(1, 4)}.4", f"h{house}.1.2", chance)
        text += f"new load.h{house} phases=1 kv=0.23 kw=1 bus1=h{house}.1.2\n"
    return text


def _vector_group(chance):
    connections, lead = chance.choice(["delta wye", "wye wye"]), chance.choice(["lead", "lag"])
    more = f"leadlag={lead} taps=[{chance.choice([0.975, 1.025])} 1] %imag=1"
    return (
        HEAD
        + _transformer(connections, nodes=chance.choice([".1.2.3", ".2.3.1", ".1.3.2"]), more=more)
        + _street(chance, ".1.2.3", _to(0))
    )


def _split_phase(chance):
    windings = f"buses=[sourcebus.{chance.integers(1, 4)} p0.1.0 p0.0.2] kvs=[6.35 0.24 0.24] kvas=[50 50 50]"
    hookups = [*_to(0, 0.24)[:2], "phases=2 kv=0.416 bus1={}.1.2", "phases=1 kv=0.48 bus1={}.1.2"]
    transformer = f"new transformer.t phases=1 windings=3 {windings} xhl=2 xht=2 xlt=1.4 %rs=[0.6 1.2 1.2]\n"
    return HEAD + transformer + _street(chance, ".1.2", hookups)


def _single_phase(chance):
    transformer = "new transformer.t phases=1 buses=[sourcebus.2.3 p0.1.2] kvs=[11 0.23] kvas=[100 100] xhl=3\n"
    earth = "new reactor.e phases=1 bus1=p0.2 bus2=p0.0 r=2 x=0.1\n"
    return HEAD + transformer + earth + _street(chance, ".1.2", ["phases=1 kv=0.23 bus1={}.1.2"])


def _three_sources(chance):
    text = "clear\nset defaultbasefrequency=50\n"
    for name, node, angle in (("circuit.c", 1, 0), ("vsource.b", 2, -120), ("vsource.c", 3, 120)):
        phasor = f"pu={chance.uniform(0.99, 1.02):.4f} angle={angle + chance.uniform(-1, 1):.2f}"
        text += f"new {name} phases=1 bus1=sourcebus.{node} basekv=6.35 {phasor}\n"
    return text + _transformer() + _street(chance, ".1.2.3", _to(0))


KINDS = {
    "four wires": _four_wire,
    "untransposed": lambda chance: HEAD + _transformer() + _street(chance, ".1.2.3", _to(0), is_meshed=True),
    "between phases": lambda chance: HEAD + _transformer() + _street(chance, ".1.2.3", _to(0)[:2] + _between(0.4)),
    "3 x 230 V, earthed": lambda chance: HEAD + _transformer(kv=0.23) + _street(chance, ".1.2.3", _between(0.23)),
    "3 x 230 V, unearthed": lambda chance: (
        HEAD
        + _transformer(f"{chance.choice(['wye', 'delta'])} delta", 0.23)
        + _street(chance, ".1.2.3", _between(0.23))
    ),
    "vector groups": _vector_group,
    "service lines": _services,
    "split phase": _split_phase,
    "single phase": _single_phase,
    "three sources": _three_sources,
}


def model(kind, seed=0):
    return KINDS[kind](np.random.default_rng(seed))


class Original:
    """OpenDSS on a model's own file, with its own loads at a constant power."""

    def __init__(self, master, *commands):
        self.dss = compiled(master)
        for command in (
            "batchedit pvsystem..* enabled=no",
            "set controlmode=off tolerance=1e-10 maxiterations=60",
            *commands,
        ):
            self.dss.Text.Command(command)

    def solve(self, names, kw, kvar):
        for name, active, reactive in zip(names, kw, kvar, strict=True):
            self.dss.Text.Command(f'edit "load.{name}" kw={active} kvar={reactive} model=1')
        self.dss.Solution.Solve()
        return self

    def across_v(self, name):
        """The voltage of each of a load's phases."""
        self.dss.Loads.Name(name)
        volts, phases = self.phasors("Voltages"), self.dss.CktElement.NumPhases()
        if self.dss.Loads.IsDelta() or phases == 1:
            return np.abs(volts - np.roll(volts, -1))[:phases]
        return np.abs(volts[:-1] - volts[-1])

    def phasors(self, what, element=None):
        if element:
            self.dss.Circuit.SetActiveElement(element)
        return np.array(getattr(self.dss.CktElement, what)()).view(complex)


def opendss_pu(result, master, step, *commands):
    """Each home's highest voltage in one step of a run, over the nominal one that lies nearest."""
    homes = result.households
    meters = (
        result.timeseries.iloc[step * len(homes) : (step + 1) * len(homes)].set_index("household").loc[homes.household]
    )
    original = Original(master, *commands).solve(homes.load_name, meters.grid_kw, meters.grid_kvar)
    volts = np.array([original.across_v(name).max() for name in homes.load_name])
    nominal_v = np.outer(result.buses.set_index("bus").rated_v[homes.bus], [1, np.sqrt(3), 2])
    nearest = np.abs(volts[:, None] / nominal_v - meters.vm_pu.to_numpy()[:, None]).argmin(axis=1)
    return meters.vm_pu.to_numpy(), volts / nominal_v[np.arange(len(homes)), nearest]
