"""The markers as a subscriber that joins late receives them."""

import pytest

import yards

pytest.importorskip("rclpy")
pytest.importorskip("truck_fleet_planner.msg")

from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import Marker, MarkerArray

from benchmarks.ros_live import wait_for
from truck_fleet_planner.dispatch.views import TrailerPhase, TrailerView, TruckView, YardView
from truck_fleet_planner.geometry.yard import geometry_of
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.protocol.messages import Route, Waypoint
from truck_fleet_planner.ros.planner.drawing import Drawing
from truck_fleet_planner.ros.planner.markers import MarkerPublisher

SCENARIO = yards.scenario("D1-a>b>c>a b-P1 c-C c-I", "y-1@a")
DRIVES = tuple(
    Waypoint(number, Do.DRIVE, *ends, 0, 0, 0, 0, 1)
    for number, ends in enumerate(["ab", "bc", "ca"], 1)
)
TRUCK = TruckView("y-1", "a", 10, 10, 0.5, 0.75, None, "", None)
QUIET = YardView((TRUCK,), (), frozenset(), frozenset(), paused=False)
BUSY = YardView(
    trucks=(TRUCK._replace(trailer="T1", route=Route("s", 1, 0.0, 1, 0, DRIVES)),),
    trailers=(
        TrailerView("T1", TrailerPhase.HAULED, None, "y-1"),
        TrailerView("T2", TrailerPhase.STAYING, "D1", None),
        TrailerView("T3", TrailerPhase.PARKED, "P1", None),
        TrailerView("T4", TrailerPhase.OUTSIDE, "I", None),
    ),
    closed_lanes=frozenset({("a", "b")}),
    held_doors=frozenset({"D1"}),
    paused=False,
)
SITE = {"lanes", "directions", "doors", "slots", "chargers", "gates", "place names"}
TRUCKS = {"trucks", "truck names"}
WORK = {"trailers", "trailer names", "hauls", "closures", "released routes", "planned routes"}


class Screen:
    """Keeps markers as RViz does, subscribed as config/yard.rviz is."""

    def __init__(self, node):
        self.node, self.markers, self.messages = node, {}, []
        latched = QoSProfile(depth=20, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(MarkerArray, "markers", self.draw, latched)

    def draw(self, message):
        self.messages.append(message)
        for marker in message.markers:
            self.markers[marker.ns, marker.id] = marker
            if marker.action == Marker.DELETE:
                del self.markers[marker.ns, marker.id]

    def wait_to_show(self, publisher, view, namespaces):
        def shown():
            publisher.publish(view)
            return {ns for ns, _ in self.markers} == namespaces

        wait_for(self.node, shown)

    def __getitem__(self, namespace):
        return [marker for (ns, _), marker in self.markers.items() if ns == namespace]


def test_a_late_subscriber_sees_everything(ros_node):
    publisher = MarkerPublisher(ros_node, SCENARIO, "site")
    publisher.publish(BUSY)
    screen = Screen(ros_node)
    screen.wait_to_show(publisher, BUSY, SITE | TRUCKS | WORK)
    assert {marker.header.frame_id for marker in screen.markers.values()} == {"site"}
    assert screen["truck names"][0].text.split() == ["y-1", "75%", "T1"]
    assert len({str(marker.color) for marker in screen["trailers"] + screen["hauls"]}) == 4
    first, *_, last = screen["released routes"][0].points
    assert [(end.x, end.y) for end in (first, last)] == [(10, 10), (20, 0)]
    assert screen["planned routes"][0].points[0] == last


def test_a_trailer_stays_where_it_is_when_it_is_hitched():
    drawing, door = Drawing(SCENARIO.yard), geometry_of(SCENARIO.yard).pose["D1"]
    standing, _ = drawing.standing_trailers([BUSY.trailers[1]])
    *_, hauled = drawing.trucks([TRUCK._replace(**door._asdict(), trailer="T2")])
    assert standing.pose == hauled.pose


def test_what_is_gone_is_deleted(ros_node):
    publisher, screen = MarkerPublisher(ros_node, SCENARIO), Screen(ros_node)
    screen.wait_to_show(publisher, BUSY, SITE | TRUCKS | WORK)
    screen.wait_to_show(publisher, QUIET, SITE | TRUCKS)


def test_only_the_trucks_are_sent_again_when_only_they_move(ros_node):
    publisher = MarkerPublisher(ros_node, SCENARIO)
    publisher.publish(BUSY)
    screen = Screen(ros_node)
    screen.wait_to_show(publisher, BUSY, SITE | TRUCKS | WORK)
    screen.messages.clear()
    publisher.publish(BUSY)
    publisher.publish(BUSY._replace(trucks=(BUSY.trucks[0]._replace(x=12),)))
    wait_for(ros_node, lambda: screen["trucks"][0].pose.position.x == 12)
    assert [len(message.markers) for message in screen.messages] == [3]


def test_trucks_are_drawn_with_no_frame_of_their_own(ros_node):
    publisher, screen = MarkerPublisher(ros_node, SCENARIO), Screen(ros_node)
    screen.wait_to_show(publisher, QUIET, SITE | TRUCKS)
    assert screen["trucks"][0].header.frame_id == "map"
    assert "/tf" not in [each.topic_name for each in ros_node.publishers]


def test_each_truck_has_a_frame_if_that_is_asked_for(ros_node):
    tf2 = pytest.importorskip("tf2_msgs.msg", reason="tf2_msgs comes only with a stock ROS")
    publisher, heard = MarkerPublisher(ros_node, SCENARIO, publish_tf=True), []
    ros_node.create_subscription(tf2.TFMessage, "/tf", heard.append, 10)
    wait_for(ros_node, lambda: publisher.publish(QUIET) or heard)
    (frame,) = heard[0].transforms
    assert (frame.header.frame_id, frame.child_frame_id) == ("map", "y_1/base_link")
    assert frame.transform.translation.x == 10
