from math import inf

import pytest

import yards
from truck_fleet_planner.model.attributes import Attributes
from truck_fleet_planner.mtl.parser import parse_formula
from truck_fleet_planner.mtl.signals import Stand, Visit, signal_of

EMPTY, FULL = Attributes({"load": "empty"}), Attributes({"load": "full"})
STANDS = {
    "A": [Stand("P1", 0, 10), Stand("D1", 15, 60)],
    "B": [Stand("D2", 21, 40), Stand("P1", 55, inf)],
}
VISITS = {"A": [Visit([(0, EMPTY), (30, FULL)], 60)], "B": [Visit([(21, EMPTY)])]}


@pytest.mark.parametrize(
    ("text", "ticks"),
    [
        ("present(A)", [(0, 6)]),
        ("present(B)", [(3, inf)]),
        ("present(C)", []),
        ("present(A, {load: empty})", [(0, 2)]),
        ("present(A, {load: full})", [(3, 6)]),
        ("present(A, {load: [empty, full]})", [(0, 6)]),
        ("present(A, {load: full, type: dry})", []),
        ("count({}, dock) >= 2", [(3, 4)]),
        ("count({}, dock) <= 1", [(0, 2), (5, inf)]),
        ("count({load: empty}, dock) >= 1", [(2, 4)]),
        ("count({load: empty}, parking) <= 0", [(2, 5)]),
        ("count({}, dock) >= 0", [(0, inf)]),
        ("count({}, dock) >= 3", []),
    ],
)
def test_the_ticks_at_which_an_atom_holds(text, ticks):
    signal = signal_of(STANDS, yards.yard("P1-D1-D2"), 10, VISITS)
    assert list(signal(parse_formula(text))) == ticks
