"""Small yards written in a line or two."""

from itertools import pairwise
from pathlib import Path

from truck_fleet_planner.model.fleet import Trailer, Truck
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.model.yard import Kind, Lane, Node, Yard

FAULTS = Path(__file__).with_name("faults")
KIND_BY_INITIAL = {
    "D": Kind.DOCK,
    "P": Kind.PARKING,
    "C": Kind.CHARGER,
    "I": Kind.ARRIVAL,
    "O": Kind.DEPARTURE,
}


def yard(paths, *, capacity=None, accepts=None, length_m=10.0, charge_kw=360.0, **spacing):
    """Build a yard from paths such as "D1-a-b-P1 b>c>a", where `>` is one-way.

    A node's initial gives its kind, any other being a road. Trucks drive at 10 m/s.
    """
    names, lanes = {}, []
    for path in paths.split():
        words = path.replace("-", " - ").replace(">", " > ").split()
        names |= dict.fromkeys(words[::2])
        for (source, target), link in zip(pairwise(words[::2]), words[1::2], strict=True):
            lanes.append(Lane(source, target, length_m, 10.0, oneway=link == ">"))
    nodes = [
        Node(
            name,
            KIND_BY_INITIAL.get(name[0], Kind.ROAD),
            x=index * length_m,
            y=index % 2 * length_m,
            capacity=(capacity or {}).get(name, 1),
            charge_kw=charge_kw if name[0] == "C" else 0.0,
            accepts=(accepts or {}).get(name, {}),
        )
        for index, name in enumerate(names)
    ]
    return Yard(tuple(nodes), tuple(lanes), **spacing)


def truck(name, at, **changes):
    usual = {"battery_kwh": 100.0, "empty_kwh_per_km": 1.0, "loaded_kwh_per_km": 2.0}
    return Truck(name, at, **usual | changes)


def mission(trailer, *stops, name=None, **details):
    """Build a mission from stops, each a `Stop` or just its place."""
    stops = tuple(Stop(stop) if isinstance(stop, str) else stop for stop in stops)
    return Mission(name or f"m{trailer}", trailer, stops, **details)


def scenario(layout, trucks, trailers=(), missions=(), *, step_s=1.0, **rest):
    """Build a scenario. Trucks and trailers are objects, or text such as "y1@a y2@b"."""
    if isinstance(trucks, str):
        trucks = [truck(*each.split("@")) for each in trucks.split()]
    if isinstance(trailers, str):
        trailers = [Trailer(*each.split("@")) for each in trailers.split()]
    layout = yard(layout) if isinstance(layout, str) else layout
    return Scenario(step_s, layout, tuple(trucks), tuple(trailers), tuple(missions), **rest)
