"""The planner node: it connects the run loop to topics, services and the ROS clock."""

import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from time import time

from rclpy.node import Node

from truck_fleet_planner import msg
from truck_fleet_planner.dispatch.storage.database import Store
from truck_fleet_planner.dispatch.storage.export import stored_scenario
from truck_fleet_planner.dispatch.storage.standby import Standby
from truck_fleet_planner.model.validation import ros_namespace
from truck_fleet_planner.ros.common.running import run
from truck_fleet_planner.ros.common.timeline import Timeline, create_wall_timer
from truck_fleet_planner.ros.planner.markers import MarkerPublisher
from truck_fleet_planner.ros.planner.parameters import PlannerParameters, declare_parameters
from truck_fleet_planner.ros.planner.service_ports import ServicePorts
from truck_fleet_planner.ros.planner.standing_by import StandingBy
from truck_fleet_planner.ros.planner.status_publisher import StatusPublisher
from truck_fleet_planner.ros.planner.truck_port import TruckPort
from truck_fleet_planner.ros.wire import qos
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
        self._parameters_given = parameters = declare_parameters(self)
        self._step: Callable[[], None] = self._stand_by
        self._wake = self.create_guard_condition(lambda: self._step()).trigger
        if parameters.standby:
            standby = Standby(parameters.state, parameters.lease_s)
            self._resources.callback(standby.close)
            self._solver = self._load_solver(parameters)
            self._standing_by = StandingBy(self, standby, self._solver)
        else:
            store = self._resources.enter_context(Store(parameters.state))
            self._solver = self._load_solver(parameters)
            self._lead(parameters, store)
        create_wall_timer(self, _TICK_S, lambda: self._step())

    def destroy_node(self) -> None:
        """End the worker and close the state."""
        self._resources.close()
        super().destroy_node()

    def _load_solver(self, parameters: PlannerParameters) -> SolverWorker:
        solver = SolverWorker(
            parameters.scenario, parameters.options, parameters.deadline_s, self._wake
        )
        self._resources.callback(solver.close)
        return solver

    def _stand_by(self) -> None:
        if not (store := self._standing_by.poll()):
            return
        parameters = self._parameters_given
        # The leader's layout may have been edited since this planner read its file.
        if scenario := stored_scenario(store, unless=parameters.scenario):
            self.get_logger().warning(
                "the state's scenario holds, which is not this planner's file"
            )
            parameters = replace(parameters, scenario=scenario)
            self._solver.renew(scenario)
        self._lead(parameters, store)

    def _lead(self, parameters: PlannerParameters, store: Store) -> None:
        origin_s = store.epoch(self.get_clock().now().nanoseconds // 10**6 / 1e3)
        # A simulated clock has no date, so it is given the one on which it was first served.
        served_s = store.epoch(float(round(time())), "first served") if parameters.http else None
        self._service = service = YardService(
            parameters.scenario,
            self._solver,
            parameters.settings,
            store,
            wake=self._wake,
            on_error=self._log_error,
            on_edit=self._follow_edit,
        )
        scenario = service.scenario
        if service.notice:
            self.get_logger().warning(service.notice)
        self._resources.callback(service.close)
        self._timeline = Timeline(
            self.get_clock(), round(origin_s * 1e3) * 10**6, service.resumed_s
        )
        self._trucks: dict[str, TruckPort] = {}
        self._open_ports()
        self._status = StatusPublisher(self, self._timeline)
        self._markers = MarkerPublisher(
            self, scenario, parameters.settings.frame, publish_tf=parameters.publish_tf
        )
        self._pulse = self.create_publisher(msg.PlannerState, "planner_state", qos.NEWEST)
        self._ports: ServicePorts | None = None
        self._step = self._serve
        if parameters.http:
            from truck_fleet_planner.web.server import WebServer

            web = WebServer(
                service,
                parameters.state,
                parameters.http,
                lambda: self._timeline.origin_ns / 1e9,
                served_s,
            )
            self._resources.callback(web.close)
            print(web.welcome(), flush=True)
        create_wall_timer(self, _DRAW_S, self._draw)
        create_wall_timer(self, _REPORT_S, self._report)
        self.get_logger().info(
            f"running {len(scenario.trucks)} trucks on {len(scenario.yard.nodes)} nodes, "
            + (f"with state in {store.name}" if parameters.state else "with no durable state")
        )

    def _open_ports(self) -> None:
        """Have a port for each truck of the layout, keeping those that are there already."""
        service, ports = self._service, self._trucks
        names = {truck.id: ros_namespace(truck) for truck in service.scenario.trucks}
        for name in [name for name, port in ports.items() if names.get(name) != port.namespace]:
            ports.pop(name).close()
        for truck in service.scenario.trucks:
            if truck.id not in ports:
                ports[truck.id] = TruckPort(
                    self, truck, self._parameters_given, self._timeline, service
                )

    def _follow_edit(self) -> None:
        self._open_ports()
        self._markers.renew(scenario := self._service.scenario)
        self._status.publish_yard(scenario.yard)
        self.get_logger().info(
            f"edited: running {len(scenario.trucks)} trucks on {len(scenario.yard.nodes)} nodes"
        )

    def _log_error(self, message: str) -> None:
        self.get_logger().error(message)

    def _speaks(self) -> bool:
        """Whether to answer and publish. Cut off from its store, a planner yields to any other."""
        return (
            self._service.leads() or self.count_publishers(self.resolve_topic_name("missions")) < 2
        )

    def _serve(self) -> None:
        if not self._speaks():
            if self._ports:
                self._ports.close()
                self._ports = None
            return
        self._ports = self._ports or ServicePorts(
            self, self._service, self._timeline, self._tick, self._parameters_given.ros_commands
        )
        self._tick()
        if self._timeline.known:
            self._service.answer_questions(self._timeline.now_s())
        self._ports.serve_exports()
        self._status.publish_missions()
        if self._timeline.known and self._pulse.get_subscription_count():
            self._publish_pulse(self._timeline.now_s())

    def _tick(self) -> None:
        if self._timeline.known:
            for truck, route in self._service.tick(self._timeline.now_s()).items():
                self._trucks[truck].send(route)

    def _publish_pulse(self, now_s: float) -> None:
        solver = self._service.solver_view()
        loaded = solver.activity != "loading"
        # Where people are real, a driver may have a phone and no node, and may come at any time.
        are_real = self._parameters_given.settings.road_trucks_confirm
        awaited = (x.id for x in self._service.scenario.trucks if not (are_real and x.is_human))
        self._pulse.publish(
            msg.PlannerState(
                stamp=self._timeline.stamp(now_s),
                now_s=now_s,
                ready=loaded
                and all(self._trucks[x].in_reach(now_s) for x in awaited if x in self._trucks),
                solving=solver.activity == "solving",
                solving_since_s=solver.solving_since_s or 0.0,
            )
        )

    def _draw(self) -> None:
        if not self._speaks():
            return
        view = self._service.yard_view()
        self._status.publish_yard(self._service.scenario.yard)
        self._status.publish_trailers(view, self._timeline.now_s())
        self._status.publish_jobs(view, self._timeline.now_s())
        self._markers.publish(view)

    def _report(self) -> None:
        if not (self._speaks() and self._timeline.known):
            return
        for truck in self._trucks.values() if self._service.leads() else ():
            truck.refresh()
        view = self._service.publish(self._timeline.now_s())
        self._status.publish_rules(view)
        self._status.show_missions(view)
        self._status.publish_diagnostics(view)


def main() -> int:
    """Run the planner until it is interrupted."""
    return run(PlannerNode)


if __name__ == "__main__":
    sys.exit(main())
