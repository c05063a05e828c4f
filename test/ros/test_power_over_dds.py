"""Trucks that do and do not obey a lower power, over DDS."""

from dataclasses import replace

import pytest

pytest.importorskip("rclpy")
pytest.importorskip("truck_fleet_planner.msg")

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter

from benchmarks.ros_live import wait_for
from truck_fleet_planner import Do, Handling, check_plan, msg
from truck_fleet_planner.protocol.messages import Route, Waypoint
from truck_fleet_planner.ros.common.timeline import Timeline
from truck_fleet_planner.ros.truck_link import TruckLink
from truck_fleet_planner.ros.wire import qos
from truck_fleet_planner.ros.wire.conversions import details_message, route_message
from yards import scenario, truck, yard


def test_a_truck_that_opted_in_begins_no_charge_before_it_knows_its_power(ros_node):
    link, heard = TruckLink(ros_node, "y", at="C", takes_power=True), []
    routes = ros_node.create_publisher(msg.Route, "y/route", qos.LATCHED)
    details = ros_node.create_publisher(msg.RouteDetails, "y/route_details", qos.LATCHED)
    ros_node.create_subscription(msg.Route, "y/route", heard.append, qos.LATCHED)
    charge = Waypoint(1, Do.CHARGE, "C", "C", 0, 0, 0, 30, 30, kw=50)
    route = Route(link.follower.route.session, 2, 0.0, 1, 0, (charge,))
    timeline = Timeline(ros_node.get_clock())

    routes.publish(route_message(replace(route, revision=1, released=0), timeline, "map"))
    wait_for(ros_node, lambda: link.follower.route.revision == 1)
    details.publish(details_message(replace(route, revision=1)))
    routes.publish(route_message(route, timeline, "map"))
    later_s = link.now_s() + 0.5
    wait_for(ros_node, lambda: heard and heard[-1].revision == 2 and link.now_s() > later_s)
    assert link.begin() is None
    details.publish(details_message(route))
    assert wait_for(ros_node, link.begin).kw == 50


def test_an_obeying_and_a_released_truck_keep_to_the_yards_power(live_yard, ros_node):
    layout = yard("C1-a-C2 a-P", power_kw=200)
    # Only a truck that obeys can use the first charger, which is stronger than the supply.
    nodes = tuple(replace(x, charge_kw=120.0) if x.id == "C2" else x for x in layout.nodes)
    trucks = [
        truck("new", "C1", soc=0.3, battery_kwh=10),
        truck("old", "C2", soc=0.3, battery_kwh=10),
    ]
    case = scenario(replace(layout, nodes=nodes), trucks, handling=Handling(plug_s=10))
    live = live_yard(case, speed=20)
    live.start_planner()
    live.start("new", live.truck_command(trucks[0]))
    clocked = rclpy.create_node("old", parameter_overrides=[Parameter("use_sim_time", value=True)])
    link, told = TruckLink(clocked, "old", at="C2"), []

    def both_have_charged():
        rclpy.spin_once(clocked, executor=executor, timeout_sec=0)
        follower = link.follower
        if follower.active and link.now_s() >= follower.active_since_s + follower.active.duration_s:
            link.finish()
        if waypoint := link.begin():
            told.append(waypoint.kw)
        return len(live.routes) == 2 and all(x.acknowledged >= 2 for x in live.routes.values())

    executor = SingleThreadedExecutor()
    try:
        live.until(both_have_charged, 50)
    finally:
        clocked.destroy_node()
    as_run, record = live.client.export()
    verdict = check_plan(as_run, record)
    assert verdict.ok, verdict.summary()
    assert set(told) == {None}
    assert {x.kw for x in record.trucks["old"]} == {None}
    assert 80 <= max(x.kw or 0 for x in record.trucks["new"]) <= verdict.peak_kw <= 200
    assert {x.truck for x in verdict.sessions if x.kwh} == {"new", "old"}
    # The truck's own battery, which it reports, rose by no more than the checker counts.
    readings = [x for x in record.extra["measured_charge"] if x["truck"] == "new"]
    assert 0.3 < readings[-1]["soc"] <= verdict.trucks["new"].battery[-1][1] + 0.1
