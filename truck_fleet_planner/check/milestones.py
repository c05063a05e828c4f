"""What a live record tells of people: their milestones, and the nodes kept clear for them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from truck_fleet_planner.check.live import notes_of, number_of, spells_of
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.model.flaws import refuse, unknown
from truck_fleet_planner.model.plan import Action, Do, Plan
from truck_fleet_planner.model.scenario import Scenario

_OF_DRIVERS = {"hitch": Do.HITCH, "unhitch": Do.UNHITCH, "charge": Do.CHARGE}
_OF_ROAD_TRUCKS = {"set_off": Do.HITCH, "arrive": Do.UNHITCH}
SENT, SEEN = "sent", "seen"


class KeptClear(NamedTuple):
    """A time in which robots leave a node to a person who was `sent` or `seen` there."""

    person: str
    node: str
    why: str
    from_s: float
    to_s: float


def read_milestones(
    scenario: Scenario, plan: Plan, notes: Mapping[str, Any]
) -> dict[str, list[Action]]:
    """Return the milestones of each vehicle that is judged by them alone.

    A road truck that sets off and arrives is read as hitching and unhitching itself.
    """
    road_trucks = dict.fromkeys(x.id for x in scenario.trailers if x.self_driven)
    found: dict[str, list[Action]] = defaultdict(list)
    for index, note in enumerate(notes_of(notes, "milestones")):
        place, name = f"milestones[{index}]", str(note.get("truck"))
        kinds = _OF_ROAD_TRUCKS if name in road_trucks else _OF_DRIVERS
        if (do := kinds.get(str(note.get("do")))) is None:
            choices = f"must be one of {', '.join(kinds)} for {name!r}"
            raise InputError(f"{place}: do {choices}, not {note.get('do')!r}")
        times = (number_of(note, place, "start_s"), number_of(note, place, "end_s"))
        trailer = name if name in road_trucks else note.get("trailer")
        trailer = None if do is Do.CHARGE or trailer is None else str(trailer)
        at, kw = str(note.get("at")), number_of(note, place, "kw") if "kw" in note else None
        found[name].append(Action(do, at, at, *times, trailer, kw))
    if "milestones" in notes or "kept_clear" in notes:
        # One who has confirmed nothing yet need not be where the scenario put them.
        people = [*(truck.id for truck in scenario.trucks if truck.is_human), *road_trucks]
        found |= {name: found[name] for name in people if not plan.trucks.get(name)}
    return dict(found)


def read_kept_clear(scenario: Scenario, notes: Mapping[str, Any]) -> list[KeptClear]:
    """Return each time for which a node was kept clear. One that is never closed has no end."""
    spells = spells_of(_turns(scenario, notes), notes)
    return [KeptClear(who, at, why, from_s, to_s) for (who, at, why), from_s, to_s, _ in spells]


def _turns(scenario: Scenario, notes: Mapping[str, Any]) -> Iterator[tuple[Any, float, str]]:
    for index, note in enumerate(notes_of(notes, "kept_clear")):
        place, why, held = f"kept_clear[{index}]", note.get("why"), note.get("held")
        if why not in (SENT, SEEN) or not isinstance(held, bool):
            raise InputError(f"{place}: needs why, {SENT} or {SEEN}, and held, true or false")
        refuse(unknown((place, "at"), "node", node := str(note.get("at")), scenario.yard.node))
        yield (str(note.get("truck")), node, why), number_of(note, place, "at_s"), "held" * held
