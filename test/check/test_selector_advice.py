from dataclasses import replace

import pytest

from truck_fleet_planner.check.advice import advise
from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.mtl.parser import parse_formula
from yards import mission, scenario, truck, yard

DRY, REEFER, FULL = {"type": "dry"}, {"type": "reefer"}, {"load": "full"}
LOADING = Stop("D1", sets=FULL)


def site(*missions, accepts=None, hauls=({}, {}), **rest):
    layout = yard("a>b>c>a a-P1 b-P2 c-D1 c-C1 a-P3")
    nodes = tuple(replace(x, accepts=(accepts or {}).get(x.id, {})) for x in layout.nodes)
    trucks = [truck("y1", "a", hauls=hauls[0]), truck("y2", "b", hauls=hauls[1])]
    trailers = [Trailer("T", "P1", None, DRY), Trailer("R", "P2", None, REEFER | {"make": "x"})]
    return scenario(replace(layout, nodes=nodes), trucks, trailers, missions, **rest)


def call(selector, *stops, **details):
    return replace(mission("T", *stops, name="call", **details), trailer=selector)


def rule(text, each=None):
    return (SiteRule("r", parse_formula(text), each),)


@pytest.mark.parametrize(
    "sound",
    [
        site(hauls=(DRY, REEFER)),
        site(mission("T", "parking"), accepts={"P3": REEFER}),
        site(mission("T", LOADING, "P3"), accepts={"P3": FULL}),
        site(call(DRY, LOADING), mission("T", "P3", release_s=900), accepts={"P3": FULL}),
        site(mission("T", LOADING), call(FULL | DRY, "P3", leaves=True)),
        site(call({}, "D1", leaves=True), Mission("again", {}, (Stop("D1"),))),
        site(call({}, "D1", truck="y1"), accepts={"D1": DRY}, hauls=(DRY, {})),
    ],
)
def test_what_may_work_gets_no_warning(sound):
    assert advise(sound) == []


@pytest.mark.parametrize(
    ("flawed", "warning"),
    [
        (
            site(rules=rule("true", {"typ": "dry"})),
            "no trailer has the attribute 'typ' (did you mean 'type'?), asked for by: rule r",
        ),
        (
            site(rules=rule("count({type: refer}, dock) <= 1"), accepts={"P3": {"type": "refer"}}),
            "no trailer has type 'refer' (did you mean 'reefer'?), asked for by: node P3, rule r",
        ),
        (
            site(mission("T", LOADING), spec=parse_formula("present(T, {load: ful})")),
            "no trailer has load 'ful' (did you mean 'full'?), asked for by: spec",
        ),
        (
            site(mission("T", Stop("D1", sets={"type": "Reefer"})), rules=rule("true", REEFER)),
            "type 'Reefer' does not match a selector's type 'reefer': mT",
        ),
        (site(hauls=(DRY, DRY)), "trailers that no truck hauls: R"),
        (
            site(accepts={"P1": REEFER}),
            "trailers that start at a node which would not accept them back: T at P1",
        ),
        (
            site(mission("T", "P3", LOADING), accepts={"P3": FULL}),
            "missions to a place where no node accepts their trailer: mT to P3",
        ),
        (
            site(call(DRY, "dock"), accepts={"D1": REEFER}),
            "missions to a place where no node accepts their trailer: call to dock",
        ),
        (site(call(DRY | {"make": "x"}, "D1")), "missions whose selector no trailer matches: call"),
        (
            site(mission("R", "D1", truck="y1"), hauls=(DRY, {})),
            "missions whose truck does not haul their trailer: mR",
        ),
        (
            site(call(DRY, "road")),
            "missions to a place where their trailer can never stand: call to road",
        ),
    ],
)
def test_warnings_name_what_they_are_about(flawed, warning):
    assert advise(flawed) == [warning]
