"""What the planner tells operators: the map, missions, trailers, rules and diagnostics."""

import json
from math import nan
from time import monotonic

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from std_msgs.msg import Header, String

from truck_fleet_planner import msg
from truck_fleet_planner.dispatch.views import MissionView, RuleView, TrailerView, YardView
from truck_fleet_planner.formats.yard import yard_mapping
from truck_fleet_planner.model.yard import Yard
from truck_fleet_planner.ros.common.timeline import Timeline
from truck_fleet_planner.ros.wire import qos
from truck_fleet_planner.ros.wire.driver_jobs import job_messages
from truck_fleet_planner.ros.wire.services import attribute_messages
from truck_fleet_planner.runtime.views import ServiceView

_MADE_AT_ONCE = 250
_ALWAYS_SENT = 3100
"""More than the default limits allow. A longer list takes so long to send that it goes seldom."""
_LONG_LIST_S = 5.0


class StatusPublisher:
    """Publishes the run loop's views."""

    def __init__(self, node: Node, timeline: Timeline) -> None:
        self._name = node.get_fully_qualified_name()
        self._timeline = timeline
        # A client that has found `missions`, but not these three, takes them to be absent.
        self._rules = node.create_publisher(msg.RuleStates, "rules", qos.LATCHED)
        self._details = node.create_publisher(msg.TrailerDetails, "trailer_details", qos.LATCHED)
        self._jobs = node.create_publisher(msg.DriverJobs, "driver_jobs", qos.LATCHED)
        self._missions = node.create_publisher(msg.MissionStates, "missions", qos.LATCHED)
        self._trailers = node.create_publisher(msg.TrailerStates, "trailers", qos.LATCHED)
        self._yard = node.create_publisher(String, "yard", qos.LATCHED)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        # Most of thousands of missions are as they were, and messages are slow to make.
        self._states: dict[str, tuple[MissionView, msg.MissionState]] = {}
        self._view: ServiceView | None = None
        self._due_at = 0.0
        self._unmade: list[MissionView] = []
        self._sent_trailers: tuple[TrailerView, ...] | None = None
        self._sent_rules: tuple[RuleView, ...] | None = None
        self._sent_drivers: object = None
        self._sent_yard: Yard | None = None

    def publish_yard(self, yard: Yard) -> None:
        """Publish the map in force, if it is new. That costs nothing while nobody listens."""
        if yard is not self._sent_yard and self._yard.get_subscription_count():
            self._sent_yard = yard
            self._yard.publish(String(data=json.dumps(yard_mapping(yard))))

    def show_missions(self, view: ServiceView) -> None:
        """Publish every mission's state, at once unless they are thousands."""
        if self._view is None and monotonic() >= self._due_at:
            if len(view.missions) > _ALWAYS_SENT:
                self._due_at = monotonic() + _LONG_LIST_S
            self._view = view
            made = self._states
            self._unmade = [x for x in view.missions if x.id not in made or made[x.id][0] != x]
            self.publish_missions()

    def publish_missions(self) -> None:
        """Go on with the last view that was shown, for so short a time that no route waits."""
        if (view := self._view) is None:
            return
        self._states |= {x.id: (x, _mission_state(x)) for x in self._unmade[-_MADE_AT_ONCE:]}
        del self._unmade[-_MADE_AT_ONCE:]
        if self._unmade:
            return
        self._view, self._states = None, {x.id: self._states[x.id] for x in view.missions}
        self._missions.publish(
            msg.MissionStates(
                stamp=self._timeline.stamp(view.now_s),
                now_s=view.now_s,
                paused=view.yard.paused,
                settled=view.settled,
                stall=view.stall,
                missions=[state for _, state in self._states.values()],
            )
        )

    def publish_trailers(self, view: YardView, now_s: float) -> None:
        """Publish where and what the trailers are, if that has changed."""
        if view.trailers == self._sent_trailers:
            return
        self._sent_trailers = view.trailers
        states = [
            msg.TrailerState(
                id=each.id, phase=each.phase.value, node=each.node or "", truck=each.truck or ""
            )
            for each in view.trailers
        ]
        stamp = self._timeline.stamp(now_s)
        self._trailers.publish(msg.TrailerStates(stamp=stamp, trailers=states))
        details = [
            msg.TrailerDetail(state=state, attributes=attribute_messages(each.attributes))
            for state, each in zip(states, view.trailers, strict=True)
        ]
        self._details.publish(msg.TrailerDetails(stamp=stamp, trailers=details))

    def publish_jobs(self, view: YardView, now_s: float) -> None:
        """Publish what each driver is to do, if that has changed."""
        trucks = (*view.trucks, *view.road_trucks)
        drivers = [(each.id, each.driver, each.time_off) for each in trucks if each.driver]
        if drivers != self._sent_drivers:
            self._sent_drivers, stamp = drivers, self._timeline.stamp(now_s)
            self._jobs.publish(msg.DriverJobs(stamp=stamp, drivers=job_messages(view)))

    def publish_rules(self, view: ServiceView) -> None:
        """Publish how the rules are faring, if that has changed."""
        if view.rules != self._sent_rules:
            self._sent_rules = view.rules
            states = [_rule_state(rule) for rule in view.rules]
            stamp = self._timeline.stamp(view.now_s)
            self._rules.publish(msg.RuleStates(stamp=stamp, rules=states))

    def publish_diagnostics(self, view: ServiceView) -> None:
        """Publish diagnostics under the node's name."""
        statuses = [
            DiagnosticStatus(
                level=bytes([each.level]),
                name=f"{self._name}: {each.name}",
                message=each.message,
                hardware_id=self._name,
                values=[KeyValue(key=key, value=value) for key, value in each.values.items()],
            )
            for each in view.diagnostics
        ]
        header = Header(stamp=self._timeline.stamp(view.now_s))
        self._diagnostics.publish(DiagnosticArray(header=header, status=statuses))


def _rule_state(rule: RuleView) -> msg.RuleState:
    return msg.RuleState(
        id=rule.id,
        always=rule.text,
        each=rule.each,
        phase=rule.phase.value,
        reason=rule.reason,
        breaches=[
            msg.Breach(
                trailer=breach.trailer or "",
                from_s=float(breach.from_s),
                until_s=nan if breach.until_s is None else float(breach.until_s),
            )
            for breach in rule.breaches
        ],
    )


def _mission_state(mission: MissionView) -> msg.MissionState:
    return msg.MissionState(
        id=mission.id,
        phase=mission.phase.value,
        trailer=mission.trailer,
        stops_done=mission.stops_done,
        stops=mission.stops,
        priority=float(mission.priority),
        truck=mission.truck,
        expected_s=nan if mission.expected_s is None else float(mission.expected_s),
        reason=mission.reason,
    )
