"""The bridge node beside a planner, with a scripted vehicle that speaks 3.0."""

from dataclasses import replace

from truck_fleet_planner.formats.scenario import load_scenario, save_scenario
from truck_fleet_planner.model.fleet import Driver
from truck_fleet_planner.runtime.processes import node_command
from vda5050.rig import HERE, Mosquitto
from vda5050.scripted import Vehicle, factsheet, warning

SCENARIO = load_scenario(HERE / "yard.yaml")


def test_warnings_and_faults_are_shown_on_the_planners_map_and_people_are_left_alone(
    live_yard, ros_node, tmp_path
):
    from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

    # The bridge's own file is out of date: it has the vehicle's node somewhere else.
    nodes = tuple(replace(x, y=-15.0) if x.id == "P1" else x for x in SCENARIO.yard.nodes)
    trucks = (SCENARIO.trucks[0], replace(SCENARIO.trucks[1], driver=Driver.HUMAN))
    outdated = replace(SCENARIO, yard=replace(SCENARIO.yard, nodes=nodes), trucks=trucks)
    save_scenario(replace(outdated, trailers=(), missions=()), tmp_path / "outdated.yaml")
    shown = {}
    ros_node.create_subscription(
        DiagnosticArray, "/diagnostics", lambda x: shown.update({s.name: s for s in x.status}), 10
    )

    with Mosquitto(tmp_path, "allow_anonymous true") as broker:
        vehicle = Vehicle(broker.port, "3.0.0", SCENARIO.yard, "P1", factsheet())
        vehicle.state["errors"] = [warning("dirtyLidar")]
        yard = live_yard(replace(SCENARIO, trucks=trucks[:1], missions=()))
        yard.start_planner()
        parameters = {
            "scenario": tmp_path / "outdated.yaml",
            "vehicles": f"y1=acme/{vehicle.serial},agv-2=acme/other",
            "port": broker.port,
            "use_sim_time": True,
        }
        yard.start("bridge", node_command("vda5050.node", parameters))

        def is_shown(text):
            vehicle.report()
            return any(text in status.message for status in shown.values())

        yard.until(lambda: is_shown("dirtyLidar"))
        assert shown["/vda5050_bridge: y1"].level == DiagnosticStatus.WARN
        vehicle.state["loads"] = [{}]
        yard.until(lambda: is_shown("reports a fault: carries a load with no id"))
        vehicle.close()
    assert "/vda5050_bridge: agv-2" not in shown
