"""Our homes, in a process of their own, on the grid simulator of mosaik-pandapower-2. It needs that package."""

import mosaik
import pandapower as pp

import cosim

SCENARIO = {"scenario": "voltage_rise", "overrides": {"time.days": 1, "time.step": "1h", "inverter": {}}}
SIMULATORS = {
    "Households": {"cmd": "%(python)s -m cosim.simulators Households %(addr)s"},
    "Grid": {"python": "mosaik_components.pandapower:Simulator"},
}


def main() -> tuple[float, float]:
    """The highest voltage at noon: on the stock grid, and in our own run."""
    ours = cosim.run(cosim.load_scenario(SCENARIO["scenario"], SCENARIO["overrides"]))
    net = pp.from_json(ours.folder / "network.json")  # the network without the homes
    with mosaik.World(SIMULATORS, {"start_timeout": 120}, skip_greetings=True) as world:
        homes = world.start("Households", **SCENARIO).Households()
        grid = world.start("Grid", step_size=3600).Grid(net=net)
        buses = {each.extra_info["index"]: each for each in grid.children if each.type == "Bus"}
        for home in homes.children:
            bus = buses[home.extra_info["bus"]]
            world.connect(home, bus, ("p_mw", "P_load[MW]"), ("q_mvar", "Q_load[MVar]"))
            world.connect(bus, home, ("Vm[pu]", "vm_pu"), time_shifted=True, initial_data={"Vm[pu]": 1.0})
        world.run(until=13 * 3600, print_progress=False)
    return net.res_bus.vm_pu[net.bus.vn_kv < 1].max(), ours.feeder.vm_max_pu[12]


if __name__ == "__main__":
    print("Highest voltage at noon: {:.6f} pu on the stock grid, and {:.6f} pu on ours".format(*main()))
