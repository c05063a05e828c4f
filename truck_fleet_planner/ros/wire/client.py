"""Talks to a running planner."""

import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from functools import cached_property, partial
from math import inf
from time import monotonic
from typing import Any
from uuid import uuid4

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.exceptions import InvalidNamespaceException
from rclpy.node import Node
from rclpy.validate_namespace import validate_namespace

from truck_fleet_planner import msg, srv
from truck_fleet_planner.dispatch.commands import Command, Reply, needs_key
from truck_fleet_planner.errors import InputError, PlannerError
from truck_fleet_planner.formats.plan import parse_plan
from truck_fleet_planner.formats.scenario import parse_scenario
from truck_fleet_planner.formats.times import live_start
from truck_fleet_planner.model.plan import Plan
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.ros.common.running import ros_context, spin_until
from truck_fleet_planner.ros.wire import qos
from truck_fleet_planner.ros.wire.services import (
    SERVICE_TYPES,
    json_request,
    read_reply,
    request_for,
)

_RETRY_S = 3.0


class RepeatedRequest:
    """A request that is repeated until it is answered, as a planner may restart meanwhile."""

    def __init__(self, client: Any, request: Any, patience_s: float = _RETRY_S) -> None:
        self._client = client
        self._request = request
        self._futures: list[Any] = []
        self._patience_s = patience_s
        self._retry_at = 0.0
        self.fallback: RepeatedRequest | None = None
        """What to send instead to a planner that answers, but has no such service."""
        self._fallback_at = inf

    @property
    def is_ready(self) -> bool:
        """Whether its service has been found."""
        return bool(self._client.service_is_ready())

    def poll(self) -> Any:
        """Return the response, or None if there is none yet."""
        for future in self._futures:
            if future.done():
                return future.result()
        if self.fallback and not self._futures:
            if monotonic() >= self._fallback_at:
                return self.fallback.poll()
            if self.fallback.is_ready and self._fallback_at == inf:
                self._fallback_at = monotonic() + _RETRY_S
        if monotonic() >= self._retry_at and self.is_ready:
            self._futures.append(self._client.call_async(self._request))
            self._retry_at = monotonic() + self._patience_s
            self._patience_s *= 1.5
        return None


class PlannerClient:
    """The planner in the namespace of `node`. A method that waits spins the node."""

    def __init__(self, node: Node, timeout_s: float = 10.0) -> None:
        self.node = node
        self.timeout_s = timeout_s
        self.states: msg.MissionStates | None = None
        """The newest message on `missions`."""
        self._latched: dict[str, Any] = {}
        self._clients: dict[str, Any] = {}
        node.create_subscription(msg.MissionStates, "missions", self._hear_states, qos.LATCHED)

    def begin(self, command: Command | Mapping[str, Any]) -> RepeatedRequest:
        """Prepare the call of a command, or of its JSON form, without waiting.

        One that is not safe to repeat gets a key, unless the planner is too old to take that.
        """
        if isinstance(command, Mapping):
            return self._call(*json_request(command))
        plain = self._call(*request_for(command))
        if command.key or not needs_key(command):
            return plain
        keyed = self._call(*request_for(replace(command, key=uuid4().hex)))
        keyed.fallback = plain
        return keyed

    def command(self, command: Command | Mapping[str, Any]) -> Reply:
        """Send a command and return the answer."""
        call = self.begin(command)
        try:
            return read_reply(self._await(call.poll))
        except PlannerError as error:
            if self.states is None or call.is_ready:
                raise
            hint = "one was heard without this service: if its ros_commands is off, use --url"
            raise PlannerError(f"{error}; {hint}") from None

    def _call(self, service: str, request: Any) -> RepeatedRequest:
        return RepeatedRequest(self._client(service, SERVICE_TYPES[service]), request)

    def missions(self) -> msg.MissionStates:
        """Return the next state of the missions."""
        self.states = None
        return self._await(lambda: self.states)

    def rules(self) -> list[msg.RuleState]:
        """Return the rules as last published. A planner from before rules has none."""
        states = self._newest("rules", msg.RuleStates)
        return list(states.rules) if states else []

    def trailers(self) -> list[msg.TrailerDetail]:
        """Return the trailers with their attributes, if the planner is one that publishes them."""
        details = self._newest("trailer_details", msg.TrailerDetails)
        return list(details.trailers) if details else []

    def jobs(self) -> list[msg.DriverJob]:
        """Return what each driver is to do. A planner from before drivers has none."""
        jobs = self._newest("driver_jobs", msg.DriverJobs)
        return list(jobs.drivers) if jobs else []

    def heard(self, topic: str, kind: Any) -> Any:
        """Return the newest message of a latched topic at once, or None before the first."""
        if topic not in self._latched:
            self._latched[topic] = None
            keep = partial(self._latched.__setitem__, topic)
            self.node.create_subscription(kind, topic, keep, qos.LATCHED)
        return self._latched[topic]

    def _newest(self, topic: str, kind: Any) -> Any:
        self._await(lambda: self.states)
        if not self.node.count_publishers(self.node.resolve_topic_name(topic)):
            return None
        return self._await(partial(self.heard, topic, kind))

    def diagnostics(self) -> list[DiagnosticStatus]:
        """Return the planner's next diagnostics."""
        heard = self._diagnostics
        heard.clear()
        return list(self._await(lambda: heard or None))

    def export(self) -> tuple[Scenario, Plan]:
        """Return the scenario as it has really come, and the record of the run so far."""
        response = self._export("export_run", srv.ExportRun, srv.ExportRun.Request())
        if not response.scenario:
            raise PlannerError("the export failed; the planner's log says why")
        return _parsed(response.scenario, response.record)

    def exports_ranges(self) -> bool:
        """Whether the planner has `export_range`, which those of the first release lack."""
        self._await(lambda: self._client("export_run", srv.ExportRun).service_is_ready() or None)
        client, deadline = self._client("export_range", srv.ExportRange), monotonic() + 1.0
        spin_until(self.node, lambda: client.service_is_ready() or monotonic() > deadline)
        return bool(client.service_is_ready())

    def export_range(self, from_s: float, until_s: float = inf) -> list[tuple[Scenario, Plan]]:
        """Return a scenario and a record for each layout that was in force between two times."""
        until_s = until_s if until_s < inf else -1.0
        request = srv.ExportRange.Request(from_s=float(from_s), until_s=float(until_s))
        response = self._export("export_range", srv.ExportRange, request)
        if response.reason:
            raise PlannerError(response.reason)
        return list(map(_parsed, response.scenarios, response.records))

    def _export(self, service: str, kind: Any, request: Any) -> Any:
        # Each repeat is a whole export more, so it is not sent while the first may still be made.
        patience_s = max(_RETRY_S, self.timeout_s / 2)
        return self._await(RepeatedRequest(self._client(service, kind), request, patience_s).poll)

    def epoch_s(self) -> float:
        """Return the planner's ROS time at yard time 0."""
        states = self.missions()
        return float(states.stamp.sec + states.stamp.nanosec / 1e9 - states.now_s)

    def time_zero(self, start: datetime | None) -> datetime | None:
        """Return the date of yard time 0. On simulated time that is the scenario's own `start`."""
        return live_start(self.epoch_s(), start)

    @cached_property
    def _diagnostics(self) -> list[DiagnosticStatus]:
        heard: list[DiagnosticStatus] = []

        def hear(message: DiagnosticArray) -> None:
            planners = {
                f"{publisher.node_namespace.rstrip('/')}/{publisher.node_name}"
                for publisher in self.node.get_publishers_info_by_topic("missions")
            }
            if ours := [each for each in message.status if each.hardware_id in planners]:
                heard[:] = ours

        self.node.create_subscription(DiagnosticArray, "/diagnostics", hear, 10)
        return heard

    def _client(self, service: str, kind: Any) -> Any:
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service, qos_profile=qos.SERVICE)
        return self._clients[service]

    def _hear_states(self, states: msg.MissionStates) -> None:
        self.states = states

    def _await(self, poll: Callable[[], Any]) -> Any:
        deadline = monotonic() + self.timeout_s
        spin_until(self.node, lambda: poll() is not None or monotonic() > deadline)
        if (answer := poll()) is None:
            raise PlannerError(
                f"no planner answered in {self.timeout_s:g} s in namespace "
                f"{self.node.get_namespace()} of ROS domain {self.node.context.get_domain_id()}"
            )
        return answer


def _parsed(scenario: str, record: str) -> tuple[Scenario, Plan]:
    return parse_scenario(json.loads(scenario)), parse_plan(json.loads(record))


@contextmanager
def connect(namespace: str = "/", timeout_s: float = 10.0) -> Iterator[PlannerClient]:
    """Start ROS for a block, with a client of the planner in `namespace`."""
    namespace = "/" + namespace.strip("/")
    try:
        validate_namespace(namespace)
    except InvalidNamespaceException as error:
        raise InputError(str(error)) from None
    with ros_context([]):
        name = f"planner_client_{os.getpid()}"
        node = rclpy.create_node(name, namespace=namespace, start_parameter_services=False)
        try:
            yield PlannerClient(node, timeout_s)
        finally:
            node.destroy_node()
