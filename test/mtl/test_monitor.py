import random
from math import inf

import pytest

import yards
from formulas import ATOMS, as_signal, random_formula, random_trace
from truck_fleet_planner.model.formula import Always, And, At, Constant, Eventually, Not, Or, Until
from truck_fleet_planner.mtl.monitor import fraction, holds
from truck_fleet_planner.mtl.parser import parse_formula
from truck_fleet_planner.mtl.signals import Stand, signal_of
from truck_fleet_planner.mtl.syntax import horizon_s


def for_rtamt(formula):
    match formula:
        case Constant(value):
            return "(T1 > -2)" if value else "(T1 > 2)"
        case At(trailer):
            return f"({trailer} > 0)"
        case Not(part):
            return f"(not {for_rtamt(part)})"
        case And(parts) | Or(parts):
            return f"({f' {type(formula).__name__.lower()} '.join(map(for_rtamt, parts))})"
        case Always(a, b, part) | Eventually(a, b, part):
            return f"({type(formula).__name__.lower()}[{a}:{b}] {for_rtamt(part)})"
        case Until(a, b, hold, goal):
            return f"({for_rtamt(hold)} until[{a}:{b}] {for_rtamt(goal)})"


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_monitor_agrees_with_rtamt():
    rtamt = pytest.importorskip("rtamt")
    rng, seen = random.Random(0), []
    for _ in range(150):
        formula = random_formula(rng, 3)
        trace = random_trace(rng, int(horizon_s(formula)) + 2)
        other = rtamt.StlDiscreteTimeOfflineSpecification()
        samples = {"time": list(range(len(trace[ATOMS[0]])))}
        for atom, values in trace.items():
            other.declare_var(atom.trailer, "float")
            samples[atom.trailer] = [1.0 if value else -1.0 for value in values]
        other.spec = for_rtamt(formula)
        other.parse()
        seen.append(other.evaluate(samples)[0][1] > 0)
        assert holds(formula, as_signal(trace), 1) == seen[-1], formula
    assert 40 < sum(seen) < 110


@pytest.mark.parametrize(
    ("text", "share"),
    [
        ("F[0,100] r(T, 20, D1)", 1),
        ("F[0,100] r(T, 50, D1)", 3 / 6),
        ("!F[0,90] at(T, dock)", 7 / 10),
        ("at(T, P1) & at(T, D1) | G[0,30] at(T, D1)", 1 / 2),
        ("G[11,19] false & !F[11,19] true", 1),
        ("!at(T, D1) U[0,100] at(T, P1)", 0),
        ("G[0,1e9] F[0,1e9] G[0,1e9] at(T, P1)", 1),
        ("G[0,9990] at(T, P1)", 992 / 1000),
    ],
)
def test_fractions(text, share):
    stands = {"T": [Stand("D1", 15, 40), Stand("P1", 75, inf)]}
    signal = signal_of(stands, yards.yard("D1-P1"), 10)
    assert fraction(parse_formula(text), signal, 10) == pytest.approx(share)
    assert holds(parse_formula(text), signal, 10) == (share == 1)
