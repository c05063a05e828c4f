"""A small commented scenario to start from, by itself or fitted to the user's yard."""

import re
from importlib.resources import files
from statistics import median
from typing import Any

from truck_fleet_planner.check.advice import hauling_area, room_to_pass
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.formats.document import dump_yaml
from truck_fleet_planner.model.yard import Kind, Node, Yard

_MOST_MISSIONS = 3
_STEPS_S = (0.5, 1, 2, 5)


def starter() -> str:
    """Return the scenario with its own little yard."""
    return (files(__package__) / "starter.yaml").read_text(encoding="utf-8")


def starter_for(yard: Yard, yard_path: str) -> str:
    """Return the scenario with a few trucks, trailers and missions that suit a yard file."""
    text = starter()
    for key, value in {"yard": yard_path, **_work(yard, yard_path)}.items():
        section = re.search(rf"^{key}:.*\n(.+\n)*", text, re.MULTILINE)
        assert section, f"the starter has no {key}"
        text = text[: section.start()] + dump_yaml({key: value}) + text[section.end() :]
    return text


def _work(yard: Yard, yard_path: str) -> dict[str, Any]:
    area = hauling_area(yard)
    nodes = [node for node in yard.nodes if node.id in area]
    slots = _ranked([node for node in nodes if node.stores_trailers], Kind.ARRIVAL, Kind.PARKING)
    count = min(_MOST_MISSIONS, len(slots) // 2)
    if not count:
        raise InputError(
            f"{yard_path}: a mission needs two nodes for trailers with a way there and back; "
            "make some dock or parking, with `import --kind` or in the file"
        )
    starts, goals = slots[:count], _ranked(slots[count:], Kind.DOCK)[:count]
    free = [node for node in nodes if node not in (*starts, *goals)]
    homes = _ranked([*free, *starts], Kind.PARKING)[: 2 if room_to_pass(yard) else 1]
    lane_s = median(lane.travel_s for lane in yard.lanes)
    return {
        "step_s": max(step_s for step_s in _STEPS_S if step_s <= max(lane_s / 2, _STEPS_S[0])),
        "trucks": [{"id": f"y{n}", "at": node.id, "soc": 0.8} for n, node in enumerate(homes, 1)],
        "trailers": [{"id": f"T{n}", "at": node.id} for n, node in enumerate(starts, 1)],
        "missions": [
            {"id": f"m{n}", "trailer": f"T{n}", "stops": [{"to": node.id, "stay_s": 60}]}
            for n, node in enumerate(goals, 1)
        ],
    }


def _ranked(nodes: list[Node], *kinds: Kind) -> list[Node]:
    """Put the nodes of the given kinds first, in that order."""
    return sorted(nodes, key=lambda node: (*kinds, node.kind).index(node.kind))
