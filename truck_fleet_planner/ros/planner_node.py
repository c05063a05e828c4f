"""The planner node: it connects the run loop to topics, services and the ROS clock."""

import json
import sys
from contextlib import ExitStack
from functools import partial
from typing import Any

from rclpy.node import Node

from truck_fleet_planner import msg, srv
from truck_fleet_planner.dispatch.commands import Reply
from truck_fleet_planner.dispatch.storage.database import Store
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.formats.plan import plan_mapping
from truck_fleet_planner.formats.scenario import scenario_mapping
from truck_fleet_planner.ros.common.running import run
from truck_fleet_planner.ros.common.timeline import Timeline, create_wall_timer
from truck_fleet_planner.ros.planner.markers import MarkerPublisher
from truck_fleet_planner.ros.planner.parameters import declare_parameters
from truck_fleet_planner.ros.planner.status_publisher import StatusPublisher
from truck_fleet_planner.ros.planner.truck_port import TruckPort
from truck_fleet_planner.ros.wire import qos
from truck_fleet_planner.ros.wire.services import SERVICE_TYPES, read_request
from truck_fleet_planner.runtime.service import YardService
from truck_fleet_planner.runtime.worker import SolverWorker

_TICK_S = 0.02
_DRAW_S = 0.1
_REPORT_S = 0.5


class PlannerNode(Node):
    """Runs a yard. Every callback is brief and on one thread; only the worker ever solves."""

    def __init__(self) -> None:
        super().__init__("planner")
        # ROS also destroys a node whose parameters were refused, which has no service.
        self._resources = ExitStack()
        parameters = declare_parameters(self)
        scenario = parameters.scenario

        origin_s = self.get_clock().now().nanoseconds // 10**6 / 1e3
        store = Store(parameters.state) if parameters.state else None
        origin_s = store.epoch(origin_s) if store else origin_s
        wake = self.create_guard_condition(self._tick).trigger
        solver = SolverWorker(scenario, parameters.options, parameters.deadline_s, wake)
        self._service = service = YardService(
            scenario, solver, parameters.settings, store, wake=wake, on_error=self._log_error
        )
        self._resources.callback(service.close)
        self._timeline = Timeline(
            self.get_clock(), round(origin_s * 1e3) * 10**6, service.resumed_s
        )

        self._trucks = {
            truck.id: TruckPort(self, truck, parameters, self._timeline, service)
            for truck in scenario.trucks
        }
        self._status = StatusPublisher(self, self._timeline)
        self._markers = MarkerPublisher(self, scenario, parameters.settings.frame)
        self._pulse = self.create_publisher(msg.PlannerState, "planner_state", qos.NEWEST)
        for name, kind in SERVICE_TYPES.items():
            self.create_service(kind, name, partial(self._command, name), qos_profile=qos.SERVICE)
        self.create_service(srv.ExportRun, "export_run", self._export)
        create_wall_timer(self, _TICK_S, self._tick)
        create_wall_timer(self, _DRAW_S, self._draw)
        create_wall_timer(self, _REPORT_S, self._report)
        self.get_logger().info(
            f"running {len(scenario.trucks)} trucks on {len(scenario.yard.nodes)} nodes, "
            + (f"with state in {parameters.state}" if store else "with no durable state")
        )

    def destroy_node(self) -> None:
        """End the worker and close the state."""
        self._resources.close()
        super().destroy_node()

    def _log_error(self, message: str) -> None:
        self.get_logger().error(message)

    def _command(self, service: str, request: Any, response: Any) -> Any:
        try:
            command = read_request(service, request)
            reply = self._service.command(command, self._timeline.now_s())
        except InputError as error:
            reply = Reply(accepted=False, reason=str(error))
        response.accepted, response.reason = reply.accepted, reply.reason
        return response

    def _export(self, _: Any, response: Any) -> Any:
        response.scenario = json.dumps(scenario_mapping(self._service.as_run()))
        response.record = json.dumps(plan_mapping(self._service.record(self._timeline.now_s())))
        return response

    def _tick(self) -> None:
        if not self._timeline.known:
            return
        now_s = self._timeline.now_s()
        for truck, route in self._service.tick(now_s).items():
            self._trucks[truck].send(route)
        if self._pulse.get_subscription_count():
            self._publish_pulse(now_s)

    def _publish_pulse(self, now_s: float) -> None:
        solver = self._service.solver_view()
        loaded = solver.activity != "loading"
        self._pulse.publish(
            msg.PlannerState(
                stamp=self._timeline.stamp(now_s),
                now_s=now_s,
                ready=loaded and all(truck.in_reach(now_s) for truck in self._trucks.values()),
                solving=solver.activity == "solving",
                solving_since_s=solver.solving_since_s or 0.0,
            )
        )

    def _draw(self) -> None:
        view = self._service.yard_view()
        self._status.publish_trailers(view, self._timeline.now_s())
        self._markers.publish(view)

    def _report(self) -> None:
        if not self._timeline.known:
            return
        for truck in self._trucks.values():
            truck.refresh()
        view = self._service.publish(self._timeline.now_s())
        self._status.publish_rules(view)
        self._status.publish_missions(view)
        self._status.publish_diagnostics(view)


def main() -> int:
    """Run the planner until it is interrupted."""
    return run(PlannerNode)


if __name__ == "__main__":
    sys.exit(main())
