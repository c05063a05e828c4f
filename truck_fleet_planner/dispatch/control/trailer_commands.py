"""The commands about trailers: their visits, and where they really are."""

from collections import Counter
from collections.abc import Iterator

from truck_fleet_planner.dispatch import commands
from truck_fleet_planner.dispatch.commands import Code, UnwantedError, require
from truck_fleet_planner.dispatch.control.corrections import Corrections, Places
from truck_fleet_planner.dispatch.control.gate import Gate
from truck_fleet_planner.dispatch.state.live import LiveTrailer
from truck_fleet_planner.dispatch.state.yard import YardState
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.flaws import (
    Flaw,
    amount_flaws,
    name_flaws,
    refuse,
    under,
    unknown,
    within,
)
from truck_fleet_planner.model.fleet import Return
from truck_fleet_planner.model.people_flaws import reserved_flaws
from truck_fleet_planner.model.work_flaws import attribute_flaws
from truck_fleet_planner.model.yard import Only

TrailerCommand = (
    commands.AnnounceTrailer
    | commands.ExpectTrailer
    | commands.RemoveTrailer
    | commands.CorrectTrailer
    | commands.CorrectTrailers
)


class TrailerCommands:
    """Vets them and carries them out."""

    def __init__(self, state: YardState, gate: Gate, corrections: Corrections) -> None:
        self._state, self._missions, self._yard = state, state.missions, state.network.yard
        self._gate, self._corrections = gate, corrections

    def vet(self, command: TrailerCommand) -> str:
        """Raise an `InputError` unless a command is to be carried out. Return any remark."""
        match command:
            case commands.AnnounceTrailer():
                return self._vet_announcement(command)
            case commands.ExpectTrailer(name, visits):
                _vet_id(name)
                if visits < 1:
                    raise InputError(f"visits must be 1 or more, not {visits}")
                known = self._missions.trailers.get(name)
                if known and known.expected + known.is_to_come >= visits:
                    raise UnwantedError(Code.REPEATED, f"{name} is expected already")
                return ""
            case commands.RemoveTrailer(name):
                require("trailer", name, self._missions.trailers)
                trailer = self._missions.trailers[name]
                if trailer.gone and not trailer.comes_back:
                    raise UnwantedError(Code.REPEATED, f"{name} has left the yard already")
                return self._vet_places({name: None}) if trailer.inside else ""
            case commands.CorrectTrailer(name, node):
                return self._vet_corrections(((name, node),))
            case commands.CorrectTrailers(places):
                return self._vet_corrections(places)

    def apply(self, command: TrailerCommand) -> None:
        """Carry out a command that `vet` has let through."""
        missions, now_s = self._missions, self._state.now_s
        match command:
            case commands.AnnounceTrailer():
                self._announce(command)
            case commands.ExpectTrailer(name, visits):
                trailer = missions.trailer(name)
                trailer.expected = visits - trailer.is_to_come
                missions.review(trailer, now_s)
            case commands.RemoveTrailer(name) if missions.trailers[name].inside:
                self._corrections.add({name: None})
            case commands.RemoveTrailer(name):
                self._gate.turn_away(trailer := missions.trailer(name))
                missions.remove(trailer, now_s)
            case commands.CorrectTrailer(name, node):
                self._corrections.add({name: node})
            case commands.CorrectTrailers(places):
                self._corrections.add(dict(places))

    def _announce(self, command: commands.AnnounceTrailer) -> None:
        trailer, now_s = self._missions.trailer(command.trailer), self._state.now_s
        visit = Return(command.at, command.arrives_s or now_s, command.attributes)
        booked = len(trailer.returns)
        trailer.self_driven |= command.self_driven
        if _waits(command, trailer):
            trailer.returns += [visit, *command.returns]
            added = len(trailer.returns) - booked
        else:
            # It takes the place of a visit that is at the gate, or was announced for another time.
            later = command.returns or trailer.returns[trailer.away :]
            trailer.returns = [visit, *later]
            is_known = not (trailer.gone or (trailer.away and booked))
            added = len(trailer.returns) - booked - is_known
            self._gate.turn_away(trailer)
            trailer.node, trailer.outside = None, False
        trailer.expected = max(0, trailer.expected - max(0, added))
        self._missions.review(trailer, now_s)
        self._gate.recall()

    def _vet_announcement(self, command: commands.AnnounceTrailer) -> str:
        name, node, attributes = command.trailer, command.at, command.attributes
        _vet_id(name)
        self._vet_spot(node)
        refuse(_visit_flaws(command))
        for index, visit in enumerate(command.returns):
            with within("returns", index, "at"):
                self._vet_spot(visit.at)
            refuse(under(("returns", index), _visit_flaws(visit)))
        trailer = self._missions.trailers.get(name)
        if command.self_driven or (trailer and trailer.self_driven):
            self._vet_road_truck(command, trailer)
        if not trailer:
            return ""
        if _waits(command, trailer):
            if not command.key and _are_same(command, trailer.returns[-1 - len(command.returns) :]):
                raise UnwantedError(Code.REPEATED, f"this return of {name} was announced before")
            return f"{name} enters again once it has left"
        if trailer.away:
            is_ahead = (command.arrives_s or 0.0) > self._state.now_s
            is_same = is_ahead and _are_same(command, trailer.returns[: 1 + len(command.returns)])
        else:
            is_same = trailer.node == node and attributes.items() <= trailer.attributes.items()
            is_same &= command.returns in ((), tuple(trailer.returns))
        if is_same:
            raise UnwantedError(Code.REPEATED, f"{name} was announced before")
        if trailer.inside:
            cause = f"{name} is in the yard already; correct its place, or announce a return"
            raise UnwantedError(Code.CONFLICT, cause)
        return ""

    def _vet_road_truck(self, command: commands.AnnounceTrailer, known: LiveTrailer | None) -> None:
        name = command.trailer
        if name in self._state.network.trucks:
            refuse([Flaw(("trailer",), f"a road truck cannot have the id of the truck {name!r}")])
        for node in (command.at, *(visit.at for visit in command.returns)):
            refuse(reserved_flaws(("at",), name, Only.PEOPLE, node, self._yard))
        if (
            known
            and not known.self_driven
            and (not known.is_to_come or name in self._missions.given)
        ):
            cause = f"{name} is known as a trailer that is hauled; give the road truck another id"
            raise UnwantedError(Code.CONFLICT, cause)
        if bound := next((x for x in known.missions if x.request.truck), None) if known else None:
            cause = (
                f"mission {bound.id} has {bound.request.truck} haul {name}, so it is no road truck"
            )
            raise UnwantedError(Code.CONFLICT, cause)

    def _vet_corrections(self, places: tuple[tuple[str, str], ...]) -> str:
        if not places:
            raise InputError("give at least one trailer and its node")
        for name, node in places:
            require("trailer", name, self._missions.trailers)
            self._vet_spot(node)
        [(name, count)] = Counter(name for name, _ in places).most_common(1)
        if count > 1:
            raise InputError(f"{name} is given {count} places")
        return self._vet_places(dict(places))

    def _vet_places(self, places: Places) -> str:
        if objection := self._corrections.objection(places):
            raise UnwantedError(Code.CONFLICT, objection)
        rivals = self._corrections.rivals({**self._state.corrections, **places})
        rival = next((rivals[name] for name in places if name in rivals), "")
        return rival and f"it takes effect once {rival} has kept clear"

    def _vet_spot(self, node: str) -> None:
        refuse(unknown((), "node", node, self._yard.node))
        if not self._yard.node[node].stores_trailers:
            raise InputError(f"a trailer cannot stand at {node}, a {self._yard.node[node].kind}")


def _vet_id(name: str) -> None:
    if not name.strip():
        raise InputError("a trailer's id must not be empty")
    refuse(under(("trailer",), name_flaws(name)))


def _visit_flaws(visit: commands.AnnounceTrailer | Return) -> Iterator[Flaw]:
    yield from amount_flaws(visit, "arrives_s")
    yield from under(("attributes",), attribute_flaws(visit.attributes))


def _waits(command: commands.AnnounceTrailer, trailer: LiveTrailer) -> bool:
    """Whether a visit comes after one that is known."""
    return command.returning and bool(trailer.returns or not trailer.away)


def _are_same(command: commands.AnnounceTrailer, visits: list[Return]) -> bool:
    """Whether some visits are the ones that a command announces."""
    if not visits:
        return False
    first = Return(command.at, command.arrives_s or visits[0].arrives_s, command.attributes)
    return visits == [first, *command.returns]
