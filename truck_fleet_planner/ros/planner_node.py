"""The planner node: a shell that connects the coordinator to topics, services and a solver."""

import json
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from rclpy.node import Node

from truck_fleet_planner import msg, srv
from truck_fleet_planner.dispatch.commands import Reply
from truck_fleet_planner.dispatch.coordinator import Coordinator
from truck_fleet_planner.dispatch.storage.database import Store, StoreError
from truck_fleet_planner.dispatch.views import Diagnostic, Level
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.formats.plan import plan_mapping
from truck_fleet_planner.formats.scenario import scenario_mapping
from truck_fleet_planner.protocol.messages import TruckStatus
from truck_fleet_planner.ros import qos
from truck_fleet_planner.ros.markers import MarkerPublisher
from truck_fleet_planner.ros.planner.parameters import declare_parameters
from truck_fleet_planner.ros.planner.status_publisher import StatusPublisher
from truck_fleet_planner.ros.planner.truck_port import TruckPort
from truck_fleet_planner.ros.running import run
from truck_fleet_planner.ros.services import SERVICE_TYPES, read_request
from truck_fleet_planner.ros.timeline import Timeline, create_wall_timer
from truck_fleet_planner.runtime.worker import SolverWorker

_TICK_S = 0.02
_DRAW_S = 0.1
_REPORT_S = 0.5


class PlannerNode(Node):
    """Runs a yard. Every callback is brief and on one thread; only the worker ever solves."""

    def __init__(self) -> None:
        super().__init__("planner")
        self._resources = ExitStack()
        parameters = declare_parameters(self)
        scenario = parameters.scenario

        origin_s = self.get_clock().now().nanoseconds // 10**6 / 1e3
        store = None
        if parameters.state:
            store = self._resources.enter_context(Store(parameters.state))
            origin_s = store.epoch(origin_s)
        self._coordinator = Coordinator(scenario, parameters.settings, store)
        self._timeline = Timeline(
            self.get_clock(), round(origin_s * 1e3) * 10**6, self._coordinator.resumed_s
        )
        self._has_news = True
        self._solving_since_s: float | None = None
        self._problems: dict[str, str] = {}

        self._trucks = {
            truck.id: TruckPort(
                self, truck, parameters, self._timeline, self._coordinator, self._hear_status
            )
            for truck in scenario.trucks
        }
        self._status = StatusPublisher(self, self._timeline, self._coordinator)
        self._markers = MarkerPublisher(self, scenario, parameters.settings.frame)
        self._pulse = self.create_publisher(msg.PlannerState, "planner_state", qos.NEWEST)
        for name, kind in SERVICE_TYPES.items():
            self.create_service(kind, name, partial(self._command, name), qos_profile=qos.SERVICE)
        self.create_service(srv.ExportRun, "export_run", self._export)
        create_wall_timer(self, _TICK_S, self._tick)
        create_wall_timer(self, _DRAW_S, self._draw)
        create_wall_timer(self, _REPORT_S, self._report)

        wake = self.create_guard_condition(self._tick)
        self._worker = SolverWorker(
            scenario, parameters.options, parameters.deadline_s, wake.trigger
        )
        self._resources.callback(self._worker.close)
        self.get_logger().info(
            f"running {len(scenario.trucks)} trucks on {len(scenario.yard.nodes)} nodes, "
            + (f"with state in {parameters.state}" if store else "with no durable state")
        )

    def destroy_node(self) -> None:
        """End the worker and close the state."""
        self._resources.close()
        super().destroy_node()

    def _hear_status(self, truck: str, status: TruckStatus) -> None:
        self._has_news = True
        with self._surviving_a_full_disk():
            self._coordinator.hear_status(truck, status, self._timeline.now_s())

    def _command(self, service: str, request: Any, response: Any) -> Any:
        try:
            command = read_request(service, request)
            reply = self._coordinator.command(command, self._timeline.now_s())
        except (InputError, StoreError) as error:
            reply = Reply(accepted=False, reason=str(error))
        self._has_news = True
        response.accepted, response.reason = reply.accepted, reply.reason
        return response

    def _export(self, _: Any, response: Any) -> Any:
        response.scenario = json.dumps(scenario_mapping(self._coordinator.as_run()))
        response.record = json.dumps(plan_mapping(self._coordinator.record(self._timeline.now_s())))
        return response

    def _tick(self) -> None:
        if not self._timeline.known:
            return
        now_s = self._timeline.now_s()
        with self._surviving_a_full_disk():
            self._collect_plan(now_s)
            if self._has_news or now_s >= self._coordinator.wake_s:
                self._has_news = False
                for truck, route in self._coordinator.advance(now_s).items():
                    self._trucks[truck].send(route)
                self._problems.pop("storage", None)
            if self._worker.idle and self._coordinator.wants_plan(now_s):
                self._worker.submit(self._coordinator.take_snapshot(now_s))
                self._solving_since_s = now_s
        if self._pulse.get_subscription_count():
            self._publish_pulse(now_s)

    def _collect_plan(self, now_s: float) -> None:
        outcome = self._worker.collect()
        if outcome is None:
            return
        self._has_news = True
        self._solving_since_s = None
        if outcome.schedule:
            self._coordinator.adopt(outcome.schedule, now_s, outcome.wall_s)
        else:
            self.get_logger().warning(f"{outcome.failure}; the trucks keep their last plan")
            self._coordinator.planning_failed(outcome.failure, now_s, outcome.wall_s)

    def _publish_pulse(self, now_s: float) -> None:
        solving = self._solving_since_s is not None
        loaded = solving or self._worker.idle
        self._pulse.publish(
            msg.PlannerState(
                stamp=self._timeline.stamp(now_s),
                now_s=now_s,
                ready=loaded and all(truck.in_reach(now_s) for truck in self._trucks.values()),
                solving=solving,
                solving_since_s=self._solving_since_s or 0.0,
            )
        )

    def _draw(self) -> None:
        view = self._coordinator.view()
        self._status.publish_trailers(view, self._timeline.now_s())
        self._markers.publish(view)

    def _report(self) -> None:
        if not self._timeline.known:
            return
        now_s = self._timeline.now_s()
        view = self._coordinator.view()
        for truck in self._trucks.values():
            truck.refresh()
        self._status.publish_missions(view, now_s)
        self._status.publish_diagnostics(self._diagnostics(now_s), now_s)

    def _diagnostics(self, now_s: float) -> Iterator[Diagnostic]:
        yield from self._coordinator.diagnostics(now_s)
        busy = "loading" if self._solving_since_s is None else "solving"
        restarts = {"restarts": str(max(0, self._worker.starts - 1))}
        yield Diagnostic("worker", Level.OK, "idle" if self._worker.idle else busy, restarts)
        for name, problem in self._problems.items():
            yield Diagnostic(name, Level.ERROR, problem, {})

    @contextmanager
    def _surviving_a_full_disk(self) -> Iterator[None]:
        try:
            yield
        except StoreError as error:
            self._has_news = True
            self._problems["storage"] = str(error)
            self.get_logger().error(str(error), throttle_duration_sec=10.0)


def main() -> int:
    """Run the planner until it is interrupted."""
    return run(PlannerNode)


if __name__ == "__main__":
    sys.exit(main())
