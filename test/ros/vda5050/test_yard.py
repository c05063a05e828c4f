"""Whole runs: the planner node, the bridge node, a broker and virtual vehicles."""

import re
import sys

from truck_fleet_planner.formats.scenario import load_scenario
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.runtime.processes import node_command
from vda5050.rig import HERE, VIRTUAL, Mosquitto, VirtualVehicles, assert_official

SPEED = 20
SCENARIO = load_scenario(HERE / "yard.yaml")
VEHICLES = SCENARIO.trucks[1:]


def start_bridge(yard, broker):
    parameters = VIRTUAL | {
        "scenario": yard.scenario_file,
        "version": "auto",
        "use_sim_time": True,
        "vehicles": ",".join(f"{truck.id}=virtual/{truck.id}" for truck in VEHICLES),
        "port": broker.port,
        "resend_s": 0.5,
    }
    yard.start("bridge", node_command("vda5050.node", parameters))


def start_the_guides_truck(yard):
    guide = (HERE.parents[1] / "docs" / "your-own-truck.md").read_text()
    (program,) = re.findall(r"```python\n(.*?)```", guide, re.DOTALL)
    yard.start("y1", [sys.executable, "-c", program, "--ros-args", "-p", "use_sim_time:=true"])


def wait_until_each_has_hitched(yard):
    waiting = {truck.id for truck in SCENARIO.trucks}

    def none_left():
        waiting.difference_update(name for name, status in yard.statuses.items() if status.trailer)
        return not waiting

    yard.until(none_left)


def test_three_vehicles_and_a_ros_truck_finish_through_restarts_of_broker_and_bridge(
    live_yard, tmp_path
):
    with (
        Mosquitto(tmp_path) as broker,
        VirtualVehicles(broker.port, SCENARIO.yard, VEHICLES, SPEED),
    ):
        yard = live_yard(SCENARIO, speed=SPEED)
        yard.start_planner()
        start_the_guides_truck(yard)
        start_bridge(yard, broker)

        wait_until_each_has_hitched(yard)
        broker.stop()
        yard.until(lambda: all("broker" in yard.statuses[truck.id].fault for truck in VEHICLES))
        broker.start()
        yard.until(lambda: not any(yard.statuses[truck.id].fault for truck in VEHICLES))

        yard.until(lambda: any(yard.statuses[truck.id].active for truck in VEHICLES))
        start_bridge(yard, broker)
        _, record = yard.finish()
        yard.kill("y1")

    for truck in SCENARIO.trucks:
        assert Do.UNHITCH in {action.do for action in record.trucks[truck.id]}, truck.id
    assert "failed_actions" not in record.extra
    assert_official(broker.sent)
