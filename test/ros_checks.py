"""Assertions that hold however the nodes were started: as plain processes or by launch files."""

from dataclasses import replace

from benchmarks.ros_live import require_legal, wait_for
from benchmarks.ros_yards import shuttle, shuttle_yard
from truck_fleet_planner.dispatch.commands import CancelMission, SubmitMission
from truck_fleet_planner.model.plan import Do

EMPTY_YARD = shuttle_yard(trucks=2)
BUSY_YARD = replace(EMPTY_YARD, missions=tuple(shuttle(EMPTY_YARD, number) for number in range(2)))
MIXED_YARD = replace(
    EMPTY_YARD,
    trailers=tuple(
        replace(trailer, attributes={"load": load})
        for trailer, load in zip(EMPTY_YARD.trailers, ("unknown", "empty"), strict=True)
    ),
)

SUBSCRIBED = {
    "y0/pose": "geometry_msgs/msg/PoseStamped",
    "y0/battery_state": "sensor_msgs/msg/BatteryState",
    "y0/status": "truck_fleet_planner/msg/TruckStatus",
}
PUBLISHED = {
    "y0/route": "truck_fleet_planner/msg/Route",
    "y0/path": "nav_msgs/msg/Path",
    "missions": "truck_fleet_planner/msg/MissionStates",
    "rules": "truck_fleet_planner/msg/RuleStates",
    "trailer_details": "truck_fleet_planner/msg/TrailerDetails",
    "markers": "visualization_msgs/msg/MarkerArray",
    "/diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
}


def assert_has_its_topics(node, namespace="/"):
    def expected(topics):
        prefix = namespace.rstrip("/") + "/"
        return {(name if name[0] == "/" else prefix + name, kind) for name, kind in topics.items()}

    def found(ask):
        return {(name, kinds[0]) for name, kinds in ask("planner", namespace)}

    wait_for(node, lambda: ("planner", namespace) in node.get_node_names_and_namespaces())
    wait_for(node, lambda: expected(PUBLISHED) <= found(node.get_publisher_names_and_types_by_node))
    wait_for(
        node, lambda: expected(SUBSCRIBED) <= found(node.get_subscriber_names_and_types_by_node)
    )


def assert_takes_and_cancels_a_mission(client):
    mission = shuttle(EMPTY_YARD, 0)
    assert client.command(SubmitMission(mission)).accepted
    assert client.command(SubmitMission(mission)).accepted
    refusal = client.command(SubmitMission(replace(mission, id="other", trailer="T00")))
    assert not refusal.accepted
    assert "did you mean 'T0'" in refusal.reason
    assert client.command(CancelMission(mission.id)).accepted

    def phases():
        return {each.id: each.phase for each in client.states.missions} if client.states else {}

    wait_for(client.node, lambda: phases() == {mission.id: "cancelled"})


def assert_served_the_busy_yard(record, scenario=BUSY_YARD):
    require_legal(scenario, record)
    drops = {
        (action.trailer, action.target)
        for actions in record.trucks.values()
        for action in actions
        if action.do is Do.UNHITCH
    }
    assert drops >= {("T0", "D1"), ("T1", "D0")}
