"""Seeded small yards of many shapes, each of which can be finished."""

import random
from dataclasses import replace

from truck_fleet_planner.model import events
from truck_fleet_planner.model.duty import Break
from truck_fleet_planner.model.fleet import Driver, Return, Trailer
from truck_fleet_planner.model.missions import Stop
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.scenario import Handling
from truck_fleet_planner.mtl.parser import parse_formula
from yards import mission, scenario, truck, yard

_EVENTS_WITHIN_S = 60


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


def disturbed_scenario(seed):
    """A random yard, at times with two chargers or a power cap, and five events of any kind."""
    rng, case = random.Random(f"events {seed}"), random_scenario(seed)
    layout = replace(case.yard, power_kw=rng.choice([None, None, 200.0, 400.0]))
    if rng.random() < 0.5:
        spur = yard(f"{rng.choice(sorted(layout.places['road']))}-C2")
        layout = replace(
            layout, nodes=(*layout.nodes, spur.nodes[1]), lanes=layout.lanes + spur.lanes
        )
    handling = replace(case.handling, plug_s=rng.choice([0.0, 0.0, 4.0]))
    case = replace(case, step_s=2.0, yard=layout, handling=handling, missions=case.missions[-3:])
    case = replace(case, trucks=case.trucks[:3])
    for number in range(5):
        kind = rng.choice(EVENT_MAKERS)
        case = kind(rng, case, rng.uniform(0, _EVENTS_WITHIN_S), f"e{number}")
    return case


def mixed_scenario(seed):
    """A random yard with drivers, breaks and road trucks, in which drivers do all that they may."""
    rng, case = random.Random(f"people {seed}"), random_scenario(seed)
    trucks = []
    for number, each in enumerate(case.trucks):
        from_s = rng.uniform(0, 80)
        breaks = [Break(from_s, from_s + rng.uniform(20, 200))] * (rng.random() < 0.4)
        driver = Driver.HUMAN if not number or rng.random() < 0.4 else Driver.AUTOMATIC
        trucks.append(replace(each, driver=driver, breaks=tuple(breaks), aux_kw=0.0))
    trailers = [replace(x, self_driven=x.at == "I" and rng.random() < 0.7) for x in case.trailers]
    case = replace(case, step_s=2.0, trucks=tuple(trucks), trailers=tuple(trailers))
    for _ in range(4):
        at_s, who = rng.uniform(0, 60), rng.choice([x.id for x in trucks if x.is_human])
        mishaps = [
            events.Decline(at_s, who),
            events.Misplace(at_s, who),
            events.Silent(at_s, who, rng.choice([20.0, 700.0])),
            events.OffDuty(at_s, rng.choice(trucks).id, rng.uniform(10, 200)),
        ]
        case = _with(case, rng.choice(mishaps))
    return case


def _with(case, *more):
    return replace(case, events=(*case.events, *more))


def _node(rng, case, *places):
    return rng.choice(sorted(node for place in places for node in case.yard.places[place]))


def _outage(rng, case, at_s, name):
    lane, who = rng.choice(case.yard.lanes), rng.choice(case.trucks).id
    for_s = rng.uniform(1, 90)
    outages = [
        events.Breakdown(at_s, who, for_s),
        events.OutOfService(at_s, who, for_s),
        events.Stuck(at_s, who, for_s),
        events.CloseLane(at_s, (lane.source, lane.target), for_s),
        events.HoldDock(at_s, _node(rng, case, "dock"), for_s),
        events.Pause(at_s, for_s),
    ]
    outage = rng.choice(outages)
    # A truck that is kept from its charger for good must run flat.
    for_good = rng.random() < 0.1 and not any(each.aux_kw for each in case.trucks)
    return _with(case, replace(outage, for_s=None) if for_good else outage)


def _lie(rng, case, at_s, name):
    who = rng.choice(case.trucks).id
    lies = [
        events.FalseReading(at_s, who, rng.choice([0.0, 1.0, 1.2, 55.0, 250.0]), rng.randint(1, 2)),
        events.FalseReading(at_s, who, 1.2, rng.randint(3, 5)),
        events.PercentReadings(at_s, who, rng.choice([None, 30.0])),
    ]
    return _with(case, rng.choice(lies))


def _drop(rng, case, at_s, name):
    """The truck has no auxiliary load, which in a pause would take it under whatever is planned."""
    soc, who = rng.choice([0.08, 0.102, 0.11, 0.15]), rng.choice(case.trucks)
    trucks = tuple(replace(each, aux_kw=0.0) if each is who else each for each in case.trucks)
    return _with(replace(case, trucks=trucks), events.BatteryDrop(at_s, who.id, soc))


def _bad_charger(rng, case, at_s, name):
    kind = rng.choice([events.DeadCharger, events.TrippingCharger])
    bad = kind(at_s / 4, _node(rng, case, "charger"), rng.uniform(20, 200))
    return _with(case, bad, events.BatteryDrop(at_s / 4, rng.choice(case.trucks).id, 0.14))


def _mission_command(rng, case, at_s, name):
    which = rng.choice(case.missions).id
    commands = [
        events.Cancel(at_s, which),
        events.Amend(at_s, which, priority=5.0),
        events.Amend(at_s, which, latest_s=at_s + 20),
        events.Amend(at_s, which, stops=(Stop(_node(rng, case, "dock", "parking")),)),
    ]
    return _with(case, rng.choice(commands))


def _held_stay(rng, case, at_s, name):
    """A trailer that is expected before it comes, and waits for its dock."""
    name = name.upper()
    stops = Stop("dock", until_released=True), Stop("departure")
    visit = mission(name, *stops, release_s=at_s, leaves=True)
    ends_s = at_s + rng.uniform(0, 60)
    release = rng.choice(
        [events.ReleaseTrailer(ends_s, name), events.ReleaseStop(ends_s, visit.id)]
    )
    trailer = Trailer(name, "I", arrives_s=at_s + 5)
    case = replace(case, trailers=(*case.trailers, trailer), missions=(*case.missions, visit))
    return _with(case, events.Expect(at_s, name), release)


def _trailer_command(rng, case, at_s, name):
    which = rng.choice(case.trailers).id
    found = events.Correct(at_s, ((which, _node(rng, case, "dock", "parking")),))
    pair = [rng.choice(case.trailers) for _ in range(2)]
    swapped = events.Correct(at_s / 8, tuple({x.id: y.at for x, y in (pair, pair[::-1])}.items()))
    return _with(case, rng.choice([found, found, swapped, events.Remove(at_s, which)]))


def _return(rng, case, at_s, name):
    """A trailer that leaves and comes back, with its next mission known before or after."""
    index = rng.randrange(len(case.trailers))
    trailer, trailers = case.trailers[index], list(case.trailers)
    back = Return("I", at_s, {"visit": name})
    trailers[index] = replace(trailer, returns=(*trailer.returns, back))
    own = [each for each in case.missions if each.trailer == trailer.id]
    last_s = max((each.release_s for each in own), default=0.0)
    out = [mission(trailer.id, "departure", name=f"{name}a", release_s=last_s, leaves=True)]
    stops = Stop("dock", stay_s=5, sets={"load": name}), Stop("departure")
    again = mission(trailer.id, *stops, name=name, release_s=last_s + at_s, leaves=True)
    more = [again] if any(each.leaves for each in own) else [*out, again]
    return replace(case, trailers=tuple(trailers), missions=(*case.missions, *more))


def _rule(rng, case, at_s, name):
    which, door = rng.choice(case.trailers).id, _node(rng, case, "dock")
    if rng.random() < 0.3:
        formula = rng.choice([f"G[0,30] !at({which}, {door})", f"F[0,60] at({which}, parking)"])
        return _with(case, events.Submit(at_s, name, parse_formula(formula)))
    always = rng.choice([f"!at({which}, {door})", "count({}, dock) <= 1"])
    rule = SiteRule(name, parse_formula(always))
    return _with(case, events.Enact(at_s, rule), events.Withdraw(at_s + rng.uniform(5, 60), name))


EVENT_MAKERS = (
    *[_outage] * 12,
    *[_lie, _mission_command] * 4,
    *[_drop, _bad_charger, _trailer_command, _return] * 2,
    _held_stay,
    _rule,
)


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
