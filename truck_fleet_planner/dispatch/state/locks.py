"""Who holds each node, lane and trailer, and who is next in line for it."""

from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import dataclass
from math import inf

from truck_fleet_planner.core.network import HANDOVER_S, Network
from truck_fleet_planner.core.snapshot import Step
from truck_fleet_planner.model.plan import Do

Resource = int | str
"""One of the network's numbered resources, or a trailer by its id."""
Holdings = dict[Resource, int]
"""How much of each resource someone holds."""
Claims = Mapping[Resource, int] | Mapping[int, int]
"""How much of each resource a step needs. A drive needs only numbered ones."""


@dataclass(slots=True, eq=False)
class Ticket:
    """A step with its place in the order of all steps."""

    step: Step
    order: int
    claims: Claims


class Locks:
    """Grants counted locks in the order of the plan, whatever the time."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self.holders: dict[Resource, dict[str, int]] = defaultdict(dict)
        self.queues: dict[Resource, deque[Ticket]] = defaultdict(deque)
        self.freed_s: dict[Resource, float] = {}
        self.stirred: dict[str, None] = {}
        """The trucks whose next step may have become possible, as an ordered set."""
        self._held: dict[str, Holdings] = defaultdict(dict)
        self._lingering: dict[Resource, dict[str, float]] = defaultdict(dict)
        self._linger_s = _linger_times(network)

    def claims(self, step: Step) -> Claims:
        """Return what a step needs beyond what its truck holds while standing."""
        if step.do is Do.DRIVE:
            return self._network.way(step).claims
        trailer: Holdings = {step.trailer: 1} if step.do is Do.HITCH and step.trailer else {}
        return trailer

    def footprint(self, node: str, trailer: str | None) -> Holdings:
        """Return what a truck holds of the node where it stands."""
        return dict.fromkeys(self._network.footprint(node, bool(trailer)), 1)

    def room(self, node: str) -> Holdings:
        """Return what a trailer holds of the node where it is."""
        return dict.fromkeys(self._network.room[node], 1)

    def held_by(self, holder: str) -> Holdings:
        """Return all that a truck or a standing trailer holds."""
        return self._held[holder]

    def hold(self, holder: str, claims: Holdings, now_s: float) -> None:
        """Make `claims` all that the holder holds, giving back the rest."""
        before, self._held[holder] = self._held[holder], claims
        for resource, amount in before.items():
            if claims.get(resource, 0) < amount:
                del self.holders[resource][holder]
                self._stir(resource)
                if resource not in claims:
                    self._note_freed(resource, holder, now_s)
        for resource, amount in claims.items():
            self.holders[resource][holder] = amount

    def forget(self, holder: str, trailer: str) -> None:
        """Drop all trace of a trailer that has left."""
        self._held.pop(holder, None)
        self.holders.pop(trailer, None)
        self.freed_s.pop(trailer, None)

    def assume_just_freed(self, now_s: float) -> None:
        """Keep every headway and handover, when it is not known who has just left what."""
        for resource in range(len(self._network.capacity)):
            self._note_freed(resource, "", now_s)

    def line_up(self, tickets: list[Ticket]) -> None:
        """Replace every queue by those that these tickets form, in order."""
        queues = self.queues
        queues.clear()
        for ticket in tickets:
            for resource in ticket.claims:
                queues[resource].append(ticket)

    def leave_line(self, ticket: Ticket) -> None:
        """Take a ticket that is first in all its queues out of them."""
        for resource in ticket.claims:
            self.queues[resource].popleft()
            self._stir(resource)

    def rival(self, holder: str, claims: Claims, ticket: Ticket | None = None) -> str:
        """Name someone who holds what is claimed, or is ahead of the ticket; empty if nobody."""
        for resource, amount in claims.items():
            if ticket and (first := self.queues[resource][0]) is not ticket:
                return f"truck {first.step.truck}"
            holders = self.holders[resource]
            if holders and self._spare(resource, holder) < amount:
                return next(other for other in holders if other != holder)
        return ""

    def spoils(self, claims: Claims) -> bool:
        """Whether a newcomer that took these might leave too little for the steps in line."""
        for resource, amount in claims.items():
            wanted = {x.step.truck: x.claims[resource] for x in self.queues.get(resource, ())}  # type: ignore[index]
            if self._spare(resource, "") < amount + sum(wanted.values()):
                return True
        return False

    def clear_s(self, holder: str, claims: Claims) -> float:
        """Return when claims that nobody else holds can be granted, given the yard's headway."""
        clear_s = -inf
        for resource, amount in claims.items() if self._linger_s else ():
            ends = [end_s for other, end_s in self._lingering[resource].items() if other != holder]
            spare = self._spare(resource, holder) - amount
            if len(ends) > spare:
                clear_s = max(clear_s, sorted(ends, reverse=True)[spare])
        return clear_s

    def _spare(self, resource: Resource, holder: str) -> int:
        holders = self.holders[resource]
        capacity = self._network.capacity[resource] if isinstance(resource, int) else 1
        return capacity - sum(holders.values()) + holders.get(holder, 0)

    def _stir(self, resource: Resource) -> None:
        if queue := self.queues.get(resource):
            self.stirred[queue[0].step.truck] = None

    def _note_freed(self, resource: Resource, holder: str, now_s: float) -> None:
        self.freed_s[resource] = now_s
        if resource in self._linger_s:
            recent = {who: end for who, end in self._lingering[resource].items() if end > now_s}
            self._lingering[resource] = recent | {holder: now_s + self._linger_s[resource]}


def _linger_times(network: Network) -> dict[Resource, float]:
    """Say how long each resource stays taken once given back.

    A plain node needs no gap: it is claimed a whole drive before the next truck gets there.
    """
    ways = (way for targets in network.ways[False].values() for way in targets.values())
    shared = [berth[1:] for berth in network.berth.values()] + [way.passage[1:] for way in ways]
    if network.yard.headway_s:
        shared += [*network.berth.values(), *network.room.values()]
    return {resource: network.yard.headway_s + HANDOVER_S for each in shared for resource in each}
