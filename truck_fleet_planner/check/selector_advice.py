"""Warns of selectors that match nothing, and of trailers that no truck or place suits.

What a trailer may be at some time is held as a selector: the values that each attribute can have.
"""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache

from truck_fleet_planner.errors import did_you_mean
from truck_fleet_planner.model.attributes import Attributes, Selector
from truck_fleet_planner.model.flaws import listed
from truck_fleet_planner.model.missions import Mission
from truck_fleet_planner.model.scenario import Scenario, selectors_of

Finding = tuple[str, str]
"""What is wrong, and the name of what it is wrong with."""


def selector_advice(scenario: Scenario, missions: Sequence[Mission]) -> Iterator[str]:
    """Yield the warnings, given the missions that will run, in order of release."""
    names: dict[str, dict[str, None]] = defaultdict(dict)
    suits = _Suitability(scenario, missions)
    for what, name in (
        *_unknown_words(scenario),
        *_near_misses(scenario),
        *suits.of_trailers(),
        *suits.of_missions(),
    ):
        names[what][name] = None
    return (f"{what}: {listed(each)}" for what, each in names.items())


def _unknown_words(scenario: Scenario) -> Iterator[Finding]:
    given = [trailer.attributes for trailer in scenario.trailers]
    given += [each.attributes for trailer in scenario.trailers for each in trailer.returns]
    known = _any_of(given + [stop.sets for each in scenario.missions for stop in each.stops])
    hint = cache(lambda word, key=None: did_you_mean(word, known if key is None else known[key]))
    for name, selector in selectors_of(scenario):
        for key, values in selector.items():
            if key not in known:
                yield f"no trailer has the attribute {key!r}{hint(key)}, asked for by", name
                continue
            for value in (value for value in values if value not in known[key]):
                yield f"no trailer has {key} {value!r}{hint(value, key)}, asked for by", name


def _near_misses(scenario: Scenario) -> Iterator[Finding]:
    """One trailer typed as `Reefer` among many `reefer`s would slip past their rules unnoticed."""
    asked = {(k, x) for _, each in selectors_of(scenario) for k in each for x in each[k]}
    alike = {(_folded(key), _folded(value)): (key, value) for key, value in sorted(asked)}
    given = [(trailer.id, trailer.attributes) for trailer in scenario.trailers]
    given += [(x.id, each.attributes) for x in scenario.trailers for each in x.returns]
    given += [(each.id, stop.sets) for each in scenario.missions for stop in each.stops]
    for name, attributes in given:
        for key, value in (pair for pair in attributes.items() if pair not in asked):
            if meant := alike.get((_folded(key), _folded(value))):
                yield f"{key} {value!r} does not match a selector's {meant[0]} {meant[1]!r}", name


def _folded(word: str) -> str:
    return unicodedata.normalize("NFKC", word).casefold().rstrip(".")


class _Suitability:
    """Finds the trailers and missions that no truck or node can suit, whatever the planner does."""

    def __init__(self, scenario: Scenario, missions: Sequence[Mission]) -> None:
        self._scenario, self._missions = scenario, missions
        self._keys = {key for _, selector in selectors_of(scenario) for key in selector}
        self._hauls = {truck.id: truck.hauls for truck in scenario.trucks}
        sets: dict[str | None, list[Attributes]] = defaultdict(list)
        for trailer in scenario.trailers:
            sets[trailer.id] += [each.attributes for each in trailer.returns]
        for mission in missions:
            named = mission.trailer if isinstance(mission.trailer, str) else None
            sets[named] += [stop.sets for stop in mission.stops if stop.sets]
        self._set_by_calls = list(dict.fromkeys(sets[None]))  # To any trailer, at any time.
        self._ever = {x.id: self._may_be(x.attributes, *sets[x.id]) for x in scenario.trailers}
        self._accepted = cache(self._accepted_at)

    def of_trailers(self) -> Iterator[Finding]:
        fleet = set(self._hauls.values())
        for trailer in self._scenario.trailers:
            if not self._scenario.yard.node[trailer.at].accepts.matches(trailer.attributes):
                what = "trailers that start at a node which would not accept them back"
                yield what, f"{trailer.id} at {trailer.at}"
            if (
                fleet
                and not trailer.self_driven
                and not _may_match([self._ever[trailer.id]], fleet)
            ):
                yield "trailers that no truck hauls", trailer.id

    def of_missions(self) -> Iterator[Finding]:
        now = {trailer.id: trailer.attributes for trailer in self._scenario.trailers}
        returns = {trailer.id: iter(trailer.returns) for trailer in self._scenario.trailers}
        classes = {self._ever[x.id] for x in self._scenario.trailers if not x.self_driven}
        for mission in self._missions:
            if isinstance(wanted := mission.trailer, str):
                yield from self._of_stops(mission, [self._may_be(now[wanted])])
                for stop in mission.stops:
                    now[wanted] |= stop.sets
                if mission.leaves and (visit := next(returns[wanted], None)):
                    now[wanted] |= visit.attributes
            elif possible := [Selector({**x, **wanted}) for x in classes if _meet(x, wanted)]:
                yield from self._of_stops(mission, possible)
            else:
                yield "missions whose selector no trailer matches", mission.id

    def _of_stops(self, mission: Mission, possible: list[Selector]) -> Iterator[Finding]:
        for stop in mission.stops:
            if (accepted := self._accepted(stop.to)) and not _may_match(possible, accepted):
                what = "missions to a place where no node accepts their trailer"
                yield what, f"{mission.id} to {stop.to}"
            if mission.truck and not _may_match(possible, [self._hauls[mission.truck]]):
                yield "missions whose truck does not haul their trailer", mission.id
            possible = [Selector({**each, **stop.sets}) for each in possible]

    def _may_be(self, *attributes: Attributes) -> Selector:
        values = _any_of([*attributes, *self._set_by_calls])
        return Selector({key: each for key, each in values.items() if key in self._keys})

    def _accepted_at(self, place: str) -> set[Selector]:
        nodes = (self._scenario.yard.node[name] for name in self._scenario.yard.places[place])
        return {node.accepts for node in nodes if node.stores_trailers}


def _any_of(attributes: Iterable[Mapping[str, str]]) -> dict[str, dict[str, None]]:
    values: dict[str, dict[str, None]] = {}
    for each in attributes:
        for key, value in each.items():
            values.setdefault(key, {})[value] = None
    return values


def _meet(possible: Selector, selector: Selector) -> bool:
    return all(any(x in possible.get(key, ()) for x in selector[key]) for key in selector)


def _may_match(possible: Sequence[Selector], selectors: Iterable[Selector]) -> bool:
    return any(_meet(each, selector) for selector in selectors for each in possible)
