"""The best on-time weight of a tiny scenario, by trying everything. Shares no code with the MILP.

Windows and stays must be whole steps of one second, and each trailer has at most one mission.
"""

from collections import Counter
from itertools import combinations, product
from math import ceil, inf
from typing import NamedTuple

OUTSIDE, GONE = "outside", "gone"


class Truck(NamedTuple):
    node: str
    load: str | None
    kwh: float
    floor_kwh: float
    doing: str | None = None
    target: str | None = None
    began: int = 0
    ends: int = 0


class Trailer(NamedTuple):
    node: str | None
    """None while hitched."""
    stop: int = 0
    stay_began: int | None = None
    weight: float = 0.0


def best_weight(scenario, horizon):
    return _Search(scenario).run(horizon)


class _Search:
    def __init__(self, scenario):
        self.scenario, self.yard, self.handling = scenario, scenario.yard, scenario.handling
        self.names = [trailer.id for trailer in scenario.trailers]
        missions = {mission.trailer: mission for mission in scenario.missions}
        self.missions = [missions.get(name) for name in self.names]

    def run(self, horizon):
        trucks = tuple(
            Truck(t.at, None, t.soc * t.battery_kwh, t.reserve_kwh * (t.soc >= t.reserve_soc))
            for t in self.scenario.trucks
        )
        trailers = tuple(
            Trailer(t.at if t.arrives_s is None else OUTSIDE) for t in self.scenario.trailers
        )
        states, best = {(trucks, trailers)}, 0.0
        for now in range(horizon + 1):
            for phase in (self.finish, self.enter, self.unhitch_at_once, self.serve):
                states = {new for state in states for new in phase(*state, now)}
            for trucks, trailers in states:
                if not any(truck.doing for truck in trucks):
                    best = max(best, self.weight_if_left_alone(trailers, now))
            if best == sum(m.priority * len(m.stops) for m in self.scenario.missions):
                break
            for phase in (self.leave, self.hitch_at_once, self.act) if now < horizon else ():
                states = {new for state in states for new in phase(*state, now)}
        return best

    def finish(self, trucks, trailers, now):
        """End what is due, and judge the instant."""
        docking = [t for t in trucks if t.doing == "drive" and self.docks(t.load, t.target)]
        after = []
        for truck in trucks:
            if truck.doing and truck.ends == now:
                load = truck.load
                if truck.doing == "unhitch":
                    trailers, load = self.put(trailers, load, truck.node), None
                truck = Truck(truck.target, load, truck.kwh, truck.floor_kwh)
            after.append(truck)
        present = Counter(truck.node for truck in after if truck.doing != "drive")
        if self.fits(present) and not any(present[truck.node] for truck in docking):
            yield tuple(after), trailers

    def enter(self, trucks, trailers, now):
        options = [
            [state, state._replace(node=given.at)]
            if state.node == OUTSIDE and now >= given.arrives_s
            else [state]
            for state, given in zip(trailers, self.scenario.trailers, strict=True)
        ]
        hitched = [truck.node for truck in trucks if truck.load and truck.doing != "drive"]
        for choice in product(*options):
            standing = [trailer.node for trailer in choice if trailer.node in self.yard.node]
            if self.fits(Counter(standing + hitched)):
                yield trucks, choice

    def unhitch_at_once(self, trucks, trailers, now, first=0):
        yield trucks, trailers
        for index, truck in list(enumerate(trucks))[first:]:
            if not self.handling.unhitch_s and not truck.doing and self.may_drop(truck):
                changed = _with(trucks, index, truck._replace(load=None))
                dropped = self.put(trailers, truck.load, truck.node)
                yield from self.unhitch_at_once(changed, dropped, now, index + 1)

    def serve(self, trucks, trailers, now):
        yield trucks, tuple(map(self.stand, trailers, self.missions, [now] * len(trailers)))

    def stand(self, trailer, mission, now):
        while mission and trailer.stop < len(mission.stops):
            stop = mission.stops[trailer.stop]
            if trailer.node not in self.yard.places[stop.to] or now < stop.earliest_s:
                break
            began = now if trailer.stay_began is None else trailer.stay_began
            if now < began + stop.stay_s:
                return trailer._replace(stay_began=began)
            on_time = began <= (inf if stop.latest_s is None else stop.latest_s)
            weight = trailer.weight + mission.priority * on_time
            trailer = Trailer(trailer.node, trailer.stop + 1, None, weight)
        return trailer

    def weight_if_left_alone(self, trailers, now):
        for later in range(now, now + 12):
            [(_, trailers)] = self.serve((), trailers, later)
        return sum(trailer.weight for trailer in trailers)

    def leave(self, trucks, trailers, now):
        options = [
            [state, state._replace(node=GONE)]
            if mission
            and mission.leaves
            and state.stop == len(mission.stops)
            and state.node in self.yard.places[mission.stops[-1].to]
            else [state]
            for state, mission in zip(trailers, self.missions, strict=True)
        ]
        return ((trucks, choice) for choice in product(*options))

    def hitch_at_once(self, trucks, trailers, now, first=0):
        yield trucks, trailers
        for index, truck in list(enumerate(trucks))[first:]:
            for name in () if self.handling.hitch_s else self.at_hand(truck, trailers):
                changed = _with(trucks, index, truck._replace(load=name))
                lifted = self.put(trailers, name, None)
                yield from self.hitch_at_once(changed, lifted, now, index + 1)

    def act(self, trucks, trailers, now):
        options = [
            list(self.options(truck, rating, trailers, now))
            for truck, rating in zip(trucks, self.scenario.trucks, strict=True)
        ]
        for choice in product(*options):
            if not any(self.clash(*pair) for pair in combinations(choice, 2)):
                lifted = trailers
                for truck in choice:
                    lifted = self.put(lifted, truck.load, None) if truck.load else lifted
                yield choice, lifted

    def options(self, truck, rating, trailers, now):
        def begin(doing, seconds, target=truck.node, **changes):
            ends = now + ceil(seconds)
            return truck._replace(doing=doing, target=target, began=now, ends=ends, **changes)

        options = [truck]
        for name in self.at_hand(truck, trailers) if self.handling.hitch_s else ():
            options.append(begin("hitch", self.handling.hitch_s, load=name))
        if self.handling.unhitch_s and not truck.doing and self.may_drop(truck):
            options.append(begin("unhitch", self.handling.unhitch_s))
        for (source, target), lane in () if truck.doing else self.yard.lane.items():
            if source == truck.node and not (truck.load and self.kind(target) == "charger"):
                rate = rating.loaded_kwh_per_km if truck.load else rating.empty_kwh_per_km
                seconds = lane.travel_s + self.docks(truck.load, target) * self.handling.docking_s
                kwh = truck.kwh - rate * lane.length_m / 1000
                options.append(begin("drive", seconds, target, kwh=kwh))
        for option in options:
            if (kwh := round(option.kwh - rating.aux_kw / 3600, 6)) >= option.floor_kwh:
                yield option._replace(kwh=kwh)
        if not truck.doing and self.kind(truck.node) == "charger":
            kwh = min(rating.battery_kwh, truck.kwh + self.yard.node[truck.node].charge_kw / 3600)
            floor_kwh = rating.reserve_kwh if kwh > rating.reserve_kwh else truck.floor_kwh
            yield truck._replace(kwh=round(kwh, 6), floor_kwh=floor_kwh)

    def clash(self, one, other):
        if one.load and one.load == other.load:
            return True
        if one.doing != "drive" or other.doing != "drive":
            return False
        if (one.node, one.target) == (other.node, other.target):
            return (one.began - other.began) * (one.ends - other.ends) <= 0
        return (one.node, one.target) == (other.target, other.node)

    def at_hand(self, truck, trailers):
        here = zip(self.names, trailers, strict=True)
        return [] if truck.doing or truck.load else [n for n, t in here if t.node == truck.node]

    def put(self, trailers, name, node):
        index = self.names.index(name)
        return _with(trailers, index, trailers[index]._replace(node=node, stay_began=None))

    def may_drop(self, truck):
        return truck.load and self.kind(truck.node) not in ("road", "charger")

    def docks(self, load, target):
        return bool(load) and self.kind(target) == "dock"

    def kind(self, node):
        return self.yard.node[node].kind

    def fits(self, counts):
        return all(count <= self.yard.node[node].capacity for node, count in counts.items())


def _with(items, index, item):
    return (*items[:index], item, *items[index + 1 :])
