"""Says what each truck is doing instead of a haul that waits."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain

from truck_fleet_planner.core.energy import power_kw, use_kwh
from truck_fleet_planner.core.reasons import Cause, Reason
from truck_fleet_planner.core.snapshot import Step, TaskKind
from truck_fleet_planner.dispatch.control.releases import Releases
from truck_fleet_planner.dispatch.state.trucks import LiveTruck
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.dispatch.status.obstacles import Obstacles
from truck_fleet_planner.model.flaws import listed
from truck_fleet_planner.model.plan import Do

_MOST_MARGIN = 0.15
"""The share of a battery that a planner may keep in hand above the reserve."""
_TRUCKS_NAMED = 4


def steps_of(truck: LiveTruck) -> Iterator[Step]:
    """Yield a truck's unfinished steps in order."""
    return (ticket.step for ticket in chain(truck.released, truck.planned))


class FleetStatus:
    """Describes the trucks at one instant."""

    def __init__(self, state: YardState, releases: Releases, obstacles: Obstacles) -> None:
        self._state, self._releases, self._obstacles = state, releases, obstacles

    def why_none_comes(
        self, trucks: Sequence[LiveTruck], origin: str, targets: frozenset[str]
    ) -> Reason | None:
        """Say what keeps some fit trucks from a haul. There is no answer if nothing keeps any."""
        reasons = [self._tasks[x.id] or self._shortage(x, origin, targets) for x in trucks]
        if not (kept := [reason for reason in reasons if reason]):
            return None
        causes = {reason.cause for reason in kept}
        cause = next(x for x in (Cause.NO_TRUCK, Cause.POWER, Cause.CHARGING) if x in causes)
        if len(kept) < len(trucks):
            head = "it is left for a truck that is not free yet"
        else:
            head = "no truck is free" if cause is Cause.NO_TRUCK else "no truck has the energy"
        return Reason(cause, f"{head}: {in_brief([reason.text for reason in kept])}")

    def lacks_energy(self, truck: LiveTruck, origin: str, targets: frozenset[str]) -> bool:
        """Whether a haul, and the way on to a charger, may take more than a truck can spare."""
        if truck.is_road_truck:
            return False
        roads, rating = self._state.roads, truck.rating
        empty_m = roads.between_m(truck.node, origin, False)
        empty_m += roads.metres_to_charger[roads.numbers(targets)].max()
        loaded_m = roads.between_m(origin, targets, True)
        needed_kwh = use_kwh(rating, empty_m=empty_m, loaded_m=loaded_m) * truck.gauge.drain
        kept_kwh = rating.reserve_kwh + _MOST_MARGIN * rating.battery_kwh
        return bool(truck.level_kwh(self._state.now_s) - needed_kwh < kept_kwh)

    def level(self, truck: LiveTruck) -> str:
        """Return a truck's state of charge as text."""
        return f"{100 * truck.level_kwh(self._state.now_s) / truck.rating.battery_kwh:.0f} %"

    @cached_property
    def _tasks(self) -> dict[str, Reason | None]:
        return {name: self._task(truck) for name, truck in self._state.trucks.items()}

    def _task(self, truck: LiveTruck) -> Reason | None:
        if truck.trailer:
            return Reason(Cause.NO_TRUCK, f"{truck.id} hauls {truck.trailer}")
        if truck.planned and not truck.released:
            ticket = truck.planned[0]
            if ticket.step.do is Do.CHARGE and (why := self._releases.power.why_not(truck, ticket)):
                return Reason(Cause.POWER, why)
        for step in steps_of(truck):
            purpose = step.purpose
            if trailer := step.trailer or (purpose and purpose.trailer):
                return Reason(Cause.NO_TRUCK, f"{truck.id} fetches {trailer}")
            if step.do is Do.CHARGE or (purpose and purpose.kind is TaskKind.CHARGE):
                charger = purpose.target if purpose else step.target
                verb = "charges" if charger == truck.node else "goes to charge"
                text = f"{truck.id} {verb} at {charger}, with {self.level(truck)}"
                return Reason(Cause.CHARGING, text)
        return None

    def _shortage(self, truck: LiveTruck, origin: str, targets: frozenset[str]) -> Reason | None:
        if not self.lacks_energy(truck, origin, targets):
            return None
        cause, why = self._why_uncharged(truck)
        return Reason(cause, f"{truck.id} has only {self.level(truck)}{why and f', and {why}'}")

    def _why_uncharged(self, truck: LiveTruck) -> Reason:
        state, dead = self._state, self._releases.chargers.avoided
        nodes, limit_kw = state.network.yard.node, state.network.yard.power_kw
        if not (working := frozenset(state.network.chargers) - dead):
            why = f"charger {listed(sorted(dead))} is dead" if dead else "the yard has no charger"
            return Reason(Cause.CHARGING, why)
        if obstacle := self._obstacles.between(truck.node, working, False):
            return Reason(Cause.CHARGING, f"on its way to a charger {obstacle.text}")
        charges = (x for each in state.trucks.values() for x in steps_of(each) if x.do is Do.CHARGE)
        users = {step.truck: power_kw(nodes[step.target], step.kw) for step in charges}
        if len(users) >= sum(nodes[name].capacity for name in working):
            return Reason(Cause.CHARGING, f"every plug is taken by {listed(users)}")
        least_kw = min(nodes[name].charge_kw for name in working)
        if limit_kw and sum(users.values()) + least_kw > limit_kw:
            if users:
                return Reason(Cause.POWER, f"the yard's {limit_kw:g} kW go to {listed(users)}")
            if not truck.takes_power:
                return Reason(Cause.POWER, f"a charger takes more than the yard's {limit_kw:g} kW")
        return Reason(Cause.CHARGING, "")


def in_brief(texts: Sequence[str]) -> str:
    """Join the first few of some clauses."""
    more = len(texts) - _TRUCKS_NAMED
    return "; ".join([*texts[:_TRUCKS_NAMED], *[f"and {more} more"] * (more > 0)])
