"""The one place that says why something waits.

The state now comes first, as the planner's own reasons are as old as its last plan.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache, cached_property

from truck_fleet_planner.core.reasons import Cause, Reason
from truck_fleet_planner.core.snapshot import Goal, Step
from truck_fleet_planner.dispatch.control.admission import Admission
from truck_fleet_planner.dispatch.control.closures import closure
from truck_fleet_planner.dispatch.control.releases import Releases
from truck_fleet_planner.dispatch.control.replanning import Replanning
from truck_fleet_planner.dispatch.formulas.tracker import FormulaTracker
from truck_fleet_planner.dispatch.state.live import LiveMission, LiveTrailer
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.dispatch.status.fleet import FleetStatus, in_brief, steps_of
from truck_fleet_planner.dispatch.status.obstacles import Obstacles
from truck_fleet_planner.model.flaws import listed
from truck_fleet_planner.model.plan import Do

_PAUSED = Reason(Cause.HOLD, "the fleet is paused")


def not_ready(ready_s: float) -> Reason:
    """Say that a stop's time has not come."""
    return Reason(Cause.NOT_READY, f"its stop is not ready until {ready_s:.0f} s")


class Reasons:
    """Explains waits at one instant, and shares its findings among them."""

    def __init__(
        self,
        state: YardState,
        releases: Releases,
        replanning: Replanning,
        formulas: FormulaTracker,
        obstacles: Obstacles,
    ) -> None:
        self._state, self._releases, self._replanning = state, releases, replanning
        self._formulas, self._obstacles = formulas, obstacles
        obstacles.catch_up()
        self._fleet = FleetStatus(state, releases, obstacles)
        self._blockers = cache(self._fillers)
        self._able = cache(self._haulers)
        self._admission = Admission(state, formulas)

    def of_trailer(self, trailer: LiveTrailer, place: str) -> Reason:
        """Say why no truck is on its way to a trailer that is wanted at a place."""
        state, goal = self._state, trailer.goals[0]
        if trailer.node is None:
            return Reason(Cause.TRAILER, f"{trailer.id} has not arrived")
        if trailer.outside:
            if barred := self._formulas.entry(trailer.id, trailer.node)[1]:
                return Reason(Cause.RULE, barred)
            full = Reason(Cause.DOOR_TAKEN, f"room at {trailer.node}")
            lack = self._admission.lacks(trailer) or full
            return Reason(lack.cause, f"{trailer.id} waits at the gate for {lack.text}")
        if goal.nodes <= state.held_doors:
            return Reason(Cause.HOLD, f"{place} is held")
        if goal.ready_s > state.now_s and not (trailer.stuck or trailer.node in state.held_doors):
            return not_ready(goal.ready_s)
        return self._why_not_hauled(trailer, goal, self._replanning.waits.get(trailer.id))

    def of_call(self, call: LiveMission) -> Reason:
        """Say why no trailer is being fetched for a mission that has some to choose from."""
        state = self._state
        if call.ready_s > state.now_s:
            return not_ready(call.ready_s)
        goal = next(state.missions.goals([call], 0.0))
        trailers = list(state.calls.candidates(call, state.now_s))
        best = next((x for x in trailers if x.node and not self.obstacle(x, goal)), trailers[0])
        known = self._replanning.unserved_calls.get(call.id)
        if best.truck or (known and known.cause is Cause.TRAILER and not self.obstacle(best, goal)):
            return Reason(Cause.TRAILER, f"no trailer that matches is free yet, such as {best.id}")
        return self._why_not_hauled(best, goal, known)

    def of_truck(self, truck: LiveTruck) -> Reason | None:
        """Say why a truck stands still with work to do, if it does."""
        if truck.troubles:
            return Reason(Cause.FAULT, f"{truck.id} {truck.problem}")
        if truck.driver and truck.driver.late and truck.released:
            node = truck.released[0].step.target
            return Reason(Cause.NO_TRUCK, f"the driver of {truck.id} has yet to confirm at {node}")
        if truck.released:
            return None
        if not truck.planned:
            return self._why_loaded(truck) if truck.trailer else None
        return self._why_not_released(truck)

    def _why_not_released(self, truck: LiveTruck) -> Reason | None:
        state, ticket = self._state, truck.planned[0]
        step, waits = ticket.step, f"{truck.id} waits at {truck.node}"
        if barred := closure(state, step):
            return barred
        if rival := state.locks.rival(truck.holder, ticket.claims, ticket):
            other = state.trucks.get(rival.removeprefix("truck "))
            problem = f", but {other.id} {other.problem}" if other and other.troubles else ""
            text = f"{waits} for {rival} to clear {step.target}{problem}"
            return Reason(Cause.TRAFFIC if other else Cause.DOOR_TAKEN, text)
        if step.not_before_s > state.now_s:
            cause, why = self._why_put_off(truck, step)
            return Reason(cause, f"{waits} until {step.not_before_s:.0f} s{why and f': {why}'}")
        if step.do is Do.HITCH and self._releases.hitch_s(step) > state.now_s:
            return Reason(Cause.TRAILER, f"{waits} until {step.trailer} is free")
        if step.do is Do.CHARGE and (why := self._releases.power.why_not(truck, ticket)):
            return Reason(Cause.POWER, why)
        if why := self._formulas.shield(truck, step)[1]:
            return Reason(Cause.RULE, why)
        if self._replanning.busy:
            return Reason(Cause.PLANNING, f"{waits} for the plan that is being made")
        if step.do is Do.DRIVE:
            return Reason(Cause.TRAFFIC, f"{waits} for the last truck to be clear of {step.target}")
        return None

    def obstacle(self, trailer: LiveTrailer, goal: Goal) -> Reason | None:
        """Return what bars a trailer's haul until a person or a repair lifts it, if anything."""
        state = self._state
        if state.paused:
            return _PAUSED
        if trailer.stuck:
            return Reason(Cause.FAULT, trailer.stuck)
        if trailer.node in state.held_doors:
            return Reason(Cause.HOLD, f"door {trailer.node} is held")
        if not (targets := goal.nodes & state.network.accepting(trailer.attributes)):
            return Reason(Cause.RULE, f"{min(goal.nodes)} does not accept {trailer.id}")
        if trailer.truck:
            truck = state.trucks[trailer.truck]
            if truck.troubles:
                return self.of_truck(truck)
            return self._obstacles.between(truck.node, targets, True)
        origin = trailer.node or ""
        able = self._able(state.haulers(trailer), goal.truck)
        if not able:
            return Reason(Cause.RULE, f"no truck may haul {trailer.id}")
        if not (fit := [truck for truck in able if not truck.problem]):
            problems = in_brief([f"{truck.id} {truck.problem}" for truck in able])
            cause = Cause.OFF_DUTY if all(truck.is_resting for truck in able) else Cause.NO_TRUCK
            return Reason(cause, f"no truck is fit for work: {problems}")
        if all(truck.driver and trailer.id in truck.driver.declined for truck in fit):
            return Reason(
                Cause.NO_TRUCK, f"{trailer.id} was declined by {listed([x.id for x in fit])}"
            )
        if any(not self._way_to(truck, origin) for truck in fit):
            return self._obstacles.between(origin, targets, True)
        return self._way_to(fit[0], origin)

    def _why_not_hauled(self, trailer: LiveTrailer, goal: Goal, known: Reason | None) -> Reason:
        if reason := self.obstacle(trailer, goal) or self._rule_or_room(trailer, goal, known):
            return reason
        origin, state = trailer.node or "", self._state
        able = self._able(state.haulers(trailer), goal.truck)
        fit = [truck for truck in able if not (truck.problem or self._way_to(truck, origin))]
        if known and known.cause is Cause.TRAFFIC:
            strong = (x for x in fit if not self._fleet.lacks_energy(x, origin, goal.nodes))
            if blocked := next(
                filter(None, (self._blocked(x, origin, goal) for x in strong)), None
            ):
                return blocked
        if known and known.cause is Cause.NO_TRUCK:
            kept = self._fleet.why_none_comes(fit, origin, goal.nodes)
            return kept._replace(text=f"{kept.text}; {known.text}") if kept else known
        return self._fleet.why_none_comes(fit, origin, goal.nodes) or self._unplanned(known)

    def _why_loaded(self, truck: LiveTruck) -> Reason:
        trailer = self._state.missions.trailers[truck.trailer or ""]
        anywhere = Goal("", self._state.network.stores, 0.0)
        goal = trailer.goals[0] if trailer.goals else anywhere
        known = self._replanning.waits.get(trailer.id)
        if reason := self.obstacle(trailer, goal) or self._rule_or_room(trailer, goal, known):
            return reason
        if goal.ready_s > self._state.now_s:
            return not_ready(goal.ready_s)
        if self._fleet.lacks_energy(truck, truck.node, goal.nodes):
            text = f"{truck.id} has only {self._fleet.level(truck)}, and {trailer.id} hitched"
            return Reason(Cause.CHARGING, text)
        return self._blocked(truck, truck.node, goal) or self._unplanned(known)

    def _rule_or_room(
        self, trailer: LiveTrailer, goal: Goal, known: Reason | None
    ) -> Reason | None:
        if failure := self._replanning.failure:
            return Reason(Cause.PLANNING, f"planning failed: {failure}")
        if known and known.cause is Cause.RULE:
            return known
        state = self._state
        nodes = goal.nodes & state.network.accepting(trailer.attributes)
        # Room at a node that is cut off is of no use.
        nodes = self._obstacles.open_to(
            trailer.node or state.trucks[trailer.truck or ""].node, nodes
        )
        others = [x for x in self._blockers(nodes) if x[1] is not trailer]
        if not others:
            return None
        node, other = others[0]
        if other.node != node:
            return Reason(Cause.DOOR_TAKEN, f"no room at {node}, to which {other.id} is brought")
        text = f"no room at {node} until {other.id} has gone"
        if not state.missions.stay(other):
            why = self.obstacle(other, Goal("", state.network.stores - {node} or nodes, 0.0))
            text += f", but {why.text}" if why else ""
        return Reason(Cause.DOOR_TAKEN, text)

    def _blocked(self, truck: LiveTruck, origin: str, goal: Goal) -> Reason | None:
        """Name who stands on a truck's shortest way to a trailer, and on from there."""
        state, roads = self._state, self._state.roads
        target = next(iter(roads.ranked(origin, goal.nodes)), origin)
        hauling = set(roads.path(origin, target, True)[1:])
        way = hauling.union(roads.path(truck.node, origin, False))
        others = (x for x in state.trucks.values() if x is not truck and x.node in way)
        standing = (x for node in sorted(hauling) for x in self._users.get(node, ()))
        names = [f"{x.id} at {x.node}" for x in others]
        names += [f"{x.id} at {x.node}" for x in standing if x.node in hauling]
        return Reason(Cause.TRAFFIC, f"the way is blocked by {in_brief(names)}") if names else None

    def _unplanned(self, known: Reason | None) -> Reason:
        if self._replanning.busy or self._state.changed:
            return Reason(Cause.PLANNING, "a plan is being made")
        if known and known.cause is Cause.DOOR_TAKEN:
            return Reason(Cause.DOOR_TAKEN, f"{known.text}: it is kept for another trailer")
        return Reason(Cause.PLANNING, f"the next plan is due at {self._replanning.due_s:.0f} s")

    def _why_put_off(self, truck: LiveTruck, step: Step) -> Reason:
        """Name the formula or rule for which the plan puts off a step, if that is known."""
        if why := self._formulas.shield(truck, step)[1]:
            return Reason(Cause.RULE, why)
        owner = step.purpose.mission if step.purpose else None
        if self._formulas.submitted.by_id.held(owner) or owner in self._formulas.rules.in_force:
            return Reason(Cause.RULE, f"its work is timed for {owner}")
        known = self._replanning.waits.get(step.trailer or "")
        return known if known and known.cause is Cause.RULE else Reason(Cause.NOT_READY, "")

    def _way_to(self, truck: LiveTruck, node: str) -> Reason | None:
        here = truck.released[-1].step.target if truck.released else truck.node
        return self._obstacles.between(here, frozenset([node]), False)

    def _haulers(self, names: frozenset[str], only: str | None) -> list[LiveTruck]:
        return [
            x for name, x in self._state.trucks.items() if name in names and only in (None, name)
        ]

    def _fillers(self, nodes: Iterable[str]) -> list[tuple[str, LiveTrailer]]:
        """List the trailers that stand at some nodes or are bound for them, if all are full."""
        capacity, users = self._state.network.yard.node, self._users
        if any(len(users.get(node, ())) < capacity[node].capacity for node in nodes):
            return []
        return [(node, trailer) for node in sorted(nodes) for trailer in users[node]]

    @cached_property
    def _users(self) -> dict[str, list[LiveTrailer]]:
        missions, users = self._state.missions, defaultdict(list)
        for name, each in missions.states.items():
            if each.node and not each.outside:
                users[each.node].append(missions.trailers[name])
        steps = (step for truck in self._state.trucks.values() for step in steps_of(truck))
        bound = {x.purpose.trailer: x.purpose.target for x in steps if x.purpose}
        for hauled, node in bound.items():
            if hauled and hauled in missions.states and missions.trailers[hauled].node != node:
                users[node].append(missions.trailers[hauled])
        return users
