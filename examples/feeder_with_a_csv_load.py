"""Our homes and our feeder, with a car charger that mosaik-csv plays from a file. It needs that package."""

import tempfile
from pathlib import Path

import mosaik

SCENARIO = {"scenario": "voltage_rise", "overrides": {"time.days": 1, "time.step": "1h"}}
SIMULATORS = {
    "Households": {"python": "cosim.simulators:Households"},
    "Feeder": {"python": "cosim.simulators:Feeder"},
    "CSV": {"python": "mosaik_csv:CSV"},
}
OFFER = ["load_kw", "load_kvar", "pv_kw", "output_kw"]
REPLY = ["allowed_kw", "inverter_kvar", "vm_pu", "export_limit_kw", "is_thermal", "is_tripped"]


def main(charger_kw: float) -> dict[str, float]:
    """The feeder's figures from 23:00 to midnight, with the charger on since 18:00."""
    with tempfile.TemporaryDirectory() as folder, mosaik.World(SIMULATORS, skip_greetings=True) as world:
        file = Path(folder, "charger.csv")
        file.write_text(f"time,kw\n2024-06-01 00:00,0\n2024-06-01 18:00,{charger_kw}\n2024-06-02 00:00,0\n")
        charger = world.start("CSV", sim_start="2024-06-01 00:00", datafile=str(file)).Data()
        homes = world.start("Households", **SCENARIO).Households()
        simulator = world.start("Feeder", **SCENARIO)
        feeder = simulator.Feeder()
        for home, connection in zip(homes.children, feeder.children, strict=True):
            world.connect(home, connection, *OFFER)
            world.connect(connection, home, *REPLY, time_shifted=True, initial_data=dict.fromkeys(REPLY, 0))
        world.connect(charger, simulator.Load(bus=feeder.children[-1].extra_info["bus"]), ("kw", "p_kw"))
        world.run(until=24 * 3600, print_progress=False)
        return world.get_data([feeder], "supply_kw", "losses_kw", "vm_min_pu")[feeder]


if __name__ == "__main__":
    for kw in (0, 22):
        print(f"With {kw} kW:", main(kw))
