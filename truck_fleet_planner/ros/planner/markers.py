"""Sends the drawing on `markers`, each layer only when it changes, and truck frames on `/tf`."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, Generic, TypeVar

from geometry_msgs.msg import Transform, TransformStamped, Vector3
from rclpy.node import Node
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from truck_fleet_planner.dispatch.views import YardView
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.validation import ros_namespace
from truck_fleet_planner.ros.planner.drawing import Drawing
from truck_fleet_planner.ros.wire import qos
from truck_fleet_planner.ros.wire.conversions import pose_message

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # Every ROS installation has it, but the wheels do not.
    TFMessage = None

_State = TypeVar("_State")


class _Layer(Generic[_State]):
    """Markers that change together. Each layer latches its own last message on the one topic."""

    def __init__(self, node: Node, frame_id: str) -> None:
        self._publisher = node.create_publisher(MarkerArray, "markers", qos.LATCHED)
        # No stamp, so that a latched marker never becomes too old to transform.
        self._header = Header(frame_id=frame_id)
        self._draw: Callable[[_State], Iterable[Marker]] = lambda _: ()
        self._shown: _State | None = None
        self._deletions: dict[tuple[str, int], Marker] = {}

    def draw_by(self, draw: Callable[[_State], Iterable[Marker]]) -> None:
        """Have every state drawn anew, in this way."""
        self._draw, self._shown = draw, None

    def update(self, state: _State) -> None:
        """Send a state, unless nobody is watching or it is already shown."""
        if self._publisher.get_subscription_count() and state != self._shown:
            self.send(state)

    def send(self, state: _State) -> None:
        self._shown = state
        markers = {}
        counts: Counter[str] = Counter()
        for marker in self._draw(state):
            marker.header, marker.id = self._header, counts[marker.ns]
            counts[marker.ns] += 1
            markers[marker.ns, marker.id] = marker
        for ns, number in markers.keys() - self._deletions.keys():
            self._deletions[ns, number] = Marker(
                header=self._header, ns=ns, id=number, action=Marker.DELETE
            )
        # Every message deletes all that it does not draw, so a lost one leaves nothing behind.
        self._publisher.publish(MarkerArray(markers=list((self._deletions | markers).values())))


class MarkerPublisher:
    """Draws the yard at once, and what moves in it on each call of `publish`."""

    def __init__(
        self, node: Node, scenario: Scenario, frame_id: str = "map", *, publish_tf: bool = False
    ) -> None:
        """A real truck's frame has its parent already, and REP 105 allows it only one."""
        self._yard, self._closures, self._trailers, self._routes, self._trucks = (
            _Layer[Any](node, frame_id) for _ in range(5)
        )
        self._clock = node.get_clock()
        self._frame_id = frame_id
        self._tf = node.create_publisher(TFMessage, "/tf", 10) if publish_tf and TFMessage else None
        self.renew(scenario)

    def renew(self, scenario: Scenario) -> None:
        """Draw another layout in place of the last."""
        drawing = Drawing(scenario.yard)
        self._yard.draw_by(drawing.yard)
        self._yard.send(scenario.yard)
        self._closures.draw_by(drawing.closures)
        self._trailers.draw_by(drawing.standing_trailers)
        self._routes.draw_by(drawing.routes)
        self._trucks.draw_by(drawing.trucks)
        self._frames = {
            truck.id: f"{ros_namespace(truck).strip('/')}/base_link" for truck in scenario.trucks
        }

    def publish(self, view: YardView) -> None:
        """Send what has changed since the last call. Markers cost nothing while nobody watches."""
        self._closures.update((view.closed_lanes, view.held_doors))
        self._trailers.update([trailer for trailer in view.trailers if trailer.node])
        trucks = (*view.trucks, *view.road_trucks)
        self._routes.update([truck.route for truck in trucks])
        self._trucks.update([truck._replace(route=None, driver=None) for truck in trucks])
        if self._tf:
            self._tf.publish(TFMessage(transforms=list(self._transforms(view))))

    def _transforms(self, view: YardView) -> Iterable[TransformStamped]:
        header = Header(stamp=self._clock.now().to_msg(), frame_id=self._frame_id)
        for truck in view.trucks:
            pose = pose_message(header, truck.x, truck.y, truck.yaw).pose
            offset = Vector3(x=pose.position.x, y=pose.position.y)
            yield TransformStamped(
                header=header,
                child_frame_id=self._frames[truck.id],
                transform=Transform(translation=offset, rotation=pose.orientation),
            )
