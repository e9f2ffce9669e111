"""The IEEE feeder with a PV system at every load, solved by OpenDSS itself under InvControl."""

import numpy as np
import opendssdirect

VOLT_VAR = [[0.92, 0.44], [0.98, 0.0], [1.02, 0.0], [1.08, -0.44]]  # IEEE 1547-2018, category B
VOLT_WATT = [[1.06, 1.0], [1.10, 0.0]]
_PHASE_KV = 0.416 / np.sqrt(3)


def compiled(master):
    opendssdirect.Basic.AllowChangeDir(False)
    dss = opendssdirect.NewContext()
    dss.Text.Command("set defaultbasefrequency=60")
    dss.Text.Command(f'redirect "{master}"')
    dss.Text.Command("batchedit load..* vminpu=0.5 vmaxpu=1.5")  # or loads turn into impedances beyond 5%
    return dss


def _curve(name, points):
    """OpenDSS carries a curve's last slope on past its end."""
    x, y = zip([0.5, points[0][1]], *points, [1.5, points[-1][1]], strict=True)
    return f"new xycurve.{name} npts={len(x)} xarray={list(x)} yarray={list(y)}"


class WithInverters:
    """The loads and the PV have a row per step and a column per load, and are handed over as OpenDSS's own shapes."""

    def __init__(self, master, kva, load_kw, pv_kw, *, tight):
        self.dss = dss = compiled(master)
        run = dss.Text.Command
        self._names = dss.Loads.AllNames()
        for home, name in enumerate(self._names):
            for shape, values in ((f"l{home}", load_kw[:, home]), (f"p{home}", pv_kw[:, home] / kva)):
                run(f"new loadshape.{shape} npts={len(values)} minterval=15")
                dss.LoadShape.PMult(values.copy())
            dss.Loads.Name(name)
            bus = dss.CktElement.BusNames()[0]
            run(f"edit load.{name} kw=1 pf=0.95 yearly=l{home}")
            run(
                f"new pvsystem.{name} phases=1 bus1={bus} kv={_PHASE_KV} kva={kva} pmpp={kva} yearly=p{home} "
                "%cutin=0.0001 %cutout=0.0001 varfollowinverter=yes vminpu=0.5 vmaxpu=1.5"
            )
        run(_curve("var", VOLT_VAR))
        run(_curve("watt", VOLT_WATT))
        run("new invcontrol.all combimode=vv_vw vvc_curve1=var voltwatt_curve=watt refreactivepower=varmax eventlog=no")
        if tight:
            run("~ voltagechangetolerance=1e-7 varchangetolerance=1e-5 activepchangetolerance=1e-5")
            run("~ deltaq_factor=0.1 deltap_factor=0.1")
            run("set tolerance=1e-9 maxiterations=100")
        run("batchedit monitor..* enabled=no")
        run("batchedit energymeter..* enabled=no")
        run("set maxcontroliter=5000 mode=yearly stepsize=15m number=1")

    def step(self):
        self.dss.Solution.Solve()

    def outputs_kw(self):
        outputs = []
        for name in self._names:
            self.dss.Circuit.SetActiveElement(f"pvsystem.{name}")
            outputs.append(-self.dss.CktElement.TotalPowers()[0])
        return np.array(outputs)
