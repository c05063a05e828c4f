"""Seeded small yards of many shapes, each of which can be finished."""

import random
from dataclasses import replace

from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.model.missions import Stop
from truck_fleet_planner.model.scenario import Handling
from yards import mission, scenario, truck, yard


def random_scenario(seed):
    """Roads as a line, tree, ring or grid, with doors, slots, gates and a charger beside them."""
    rng = random.Random(seed)
    roads = [f"r{n}" for n in range(rng.randint(3, 8))]
    doors = [f"D{n}" for n in range(rng.randint(1, 3))]
    slots = [f"P{n}" for n in range(rng.randint(3, 5))]
    stubs = [f"{rng.choice(roads)}-{name}" for name in [*doors, *slots, "I", "O", "C"]]
    layout = yard(
        " ".join([*_roads(rng, roads), *stubs]),
        capacity={name: rng.choice([1, 1, 2]) for name in ("I", "O", "C", "P0", "r0")},
        length_m=rng.choice([10.0, 10.0, 17.0]),
        headway_s=rng.choice([0.0, 0.0, 0.0, 1.5]),
    )
    low = {"battery_kwh": 3.0, "aux_kw": rng.choice([0.0, 0.5])} if rng.random() < 0.4 else {}
    starts = rng.sample(roads + slots, rng.randint(1, 4))
    trucks = [truck(f"y{n}", at, soc=rng.uniform(0.25, 1.0), **low) for n, at in enumerate(starts)]
    places = rng.sample(doors + slots, rng.randint(1, len(slots) - 1))
    trailers = [Trailer(f"T{n}", at) for n, at in enumerate(places)]
    missions = [_mission(rng, each, doors) for each in trailers if rng.random() < 0.8]
    for n in range(rng.randint(not missions, 2)):
        trailers.append(Trailer(f"N{n}", "I", arrives_s=rng.uniform(0, 40)))
        missions.append(_mission(rng, trailers[-1], doors))
    handling = rng.choice([Handling(), Handling(1, 1, 0), Handling(3, 2, 2.5)])
    return scenario(layout, trucks, trailers, missions, handling=handling)


def _roads(rng, roads):
    shape = rng.choice(["line", "tree", "ring", "one-way ring", "ladder"])
    if shape == "tree":
        return [f"{rng.choice(roads[:n])}-{roads[n]}" for n in range(1, len(roads))]
    if shape == "ladder":
        return ["-".join(roads), *(f"{a}-{b}" for a, b in zip(roads, roads[3:], strict=False))]
    link = ">" if shape == "one-way ring" else "-"
    return [link.join(roads if shape == "line" else [*roads, roads[0]])]


def _mission(rng, trailer, doors):
    first = Stop(
        rng.choice([*doors, "dock"]),
        earliest_s=rng.choice([0, 0, rng.uniform(0, 60)]),
        latest_s=rng.choice([None, 120.0]),
        stay_s=rng.choice([0, 5, 40]),
    )
    release_s = trailer.arrives_s or rng.choice([0, rng.uniform(0, 30)])
    made = mission(trailer.id, first, release_s=release_s, priority=rng.choice([1, 1, 3]))
    if trailer.arrives_s is not None or rng.random() < 0.4:
        return replace(made, stops=(first, Stop("departure")), leaves=True)
    return rng.choice([made, replace(made, stops=(first, Stop("parking")))])
