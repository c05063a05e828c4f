"""Works out where a truck really is when it disagrees with the plan."""

from truck_fleet_planner.dispatch.control.releases import Releases
from truck_fleet_planner.dispatch.state import telemetry
from truck_fleet_planner.dispatch.state.telemetry import Pose
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.model.plan import Do
from truck_fleet_planner.model.yard import Kind
from truck_fleet_planner.protocol.messages import TruckStatus


class Locator:
    """Believes a truck where that is safe, and otherwise keeps others away from it."""

    def __init__(self, state: YardState, releases: Releases) -> None:
        self._state, self._releases, self._yard = state, releases, state.network.yard

    def _within_m(self, truck: LiveTruck) -> float:
        off_route_m = truck.rating.off_route_m or self._state.settings.off_route_m
        return off_route_m + 2 * self._yard.vehicle_length_m

    def steps_done(self, truck: LiveTruck, status: TruckStatus) -> int:
        """Count the fewest released steps that lead to what a restarted truck reports."""
        reported = (status.node, status.trailer)
        if status.node is None or reported == (truck.node, truck.trailer):
            return 0
        for count, ticket in enumerate(truck.released, 1):
            step = ticket.step
            if reported == (step.target, None if step.do is Do.UNHITCH else step.trailer):
                return count
        return 0

    def check_pose(self, truck: LiveTruck, pose: Pose) -> str:
        """Say how a pose is off the truck's released way; empty if it is on it."""
        ways = [(ticket.step.source, ticket.step.target) for ticket in truck.released]
        away_m = min(
            telemetry.distance_m(self._yard, pose, *ends)
            for ends in ways or [(truck.node, truck.node)]
        )
        within_m = self._within_m(truck)
        if away_m <= within_m or any(
            telemetry.manoeuvre_distance_m(self._yard, pose, source, target) <= within_m
            for source, target in ways
            if source != target
        ):
            if "pose" in truck.troubles:
                self._obstruct(truck, "pose", frozenset())
            return ""
        nodes = telemetry.obstructed_nodes(self._yard, pose, self._within_m(truck))
        self._obstruct(truck, "pose", nodes)
        where = f"near {' and '.join(sorted(nodes))}" if nodes else "off the graph"
        return f"is {away_m:.0f} m off its route, {where}"

    def reconcile(self, truck: LiveTruck, status: TruckStatus) -> str:
        """Move a truck to where it reports to be, or say why that cannot be done yet."""
        node, trailer = status.node, status.trailer
        if node is None:
            node, trailer = self._node_by_pose(truck), trailer or truck.trailer
        doubt = ""
        if (node, trailer) != (truck.node, truck.trailer):
            if truck.released and not status.active:
                truck.begun_s = None
            doubt = self._objection(truck, node, trailer, moving=bool(status.active))
            if not doubt:
                self._move(truck, node, trailer)
        known = doubt and node != truck.node and node in self._yard.node
        self._obstruct(truck, "place", frozenset({node} if known else ()))
        return doubt

    def _node_by_pose(self, truck: LiveTruck) -> str:
        if truck.pose is None or "pose" not in truck.troubles:
            return truck.node
        nearest = telemetry.nearest_node(self._yard.nodes, truck.pose, self._within_m(truck))
        return nearest or truck.node

    def _objection(self, truck: LiveTruck, node: str, trailer: str | None, moving: bool) -> str:
        state = self._state
        claim = f"says that it is at {node} with {trailer or 'no trailer'}"
        if node not in self._yard.node:
            return f"{claim}, but the yard has no such node"
        if truck.released or moving:
            return f"{claim}, which its route does not explain"
        needed = state.locks.footprint(node, None)
        if trailer and trailer != truck.trailer:
            live = state.missions.trailers.held(trailer)
            if live is None or live.node is None or live.outside or state.missions.claimed(live):
                return f"{claim}, which is not a trailer that stands free in the yard"
            needed = needed if live.node == node else state.locks.footprint(node, trailer)
        elif truck.trailer:
            needed = state.locks.footprint(node, truck.trailer)
        if trailer and self._yard.node[node].kind is Kind.CHARGER:
            return f"{claim}, but no trailer may be at a charger"
        dropped = truck.trailer and trailer != truck.trailer
        if dropped and (trailer or not self._yard.node[node].stores_trailers):
            return f"{claim}, so where {truck.trailer} stands is not known"
        rival = state.locks.rival(truck.holder, needed)
        return rival and f"{claim}, where {rival} is or may come"

    def _move(self, truck: LiveTruck, node: str, trailer: str | None) -> None:
        state, missions, before = self._state, self._state.missions, truck.trailer
        state.journal.note("moved", truck=truck.id, at_s=state.now_s, to=node, trailer=trailer)
        truck.complaints.note("position that the plan did not expect", state.now_s)
        truck.node, truck.trailer = node, trailer
        state.touch(truck)
        if before and not trailer:
            missions.stand(missions.trailers[before], node, state.now_s, state.now_s)
        elif trailer and not before:
            missions.lift(missions.trailers[trailer], truck.id, state.now_s)
        self._releases.void()

    def _obstruct(self, truck: LiveTruck, evidence: str, nodes: frozenset[str]) -> None:
        state, key = self._state, (truck.id, evidence)
        if state.strays.get(key, frozenset()) != nodes:
            state.strays[key] = nodes
            state.strays = {key: nodes for key, nodes in state.strays.items() if nodes}
            state.note_change()
            self._releases.enforce()
