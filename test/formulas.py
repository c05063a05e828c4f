"""Seeded random formulas and signals, and their meaning spelled out step by step."""

from truck_fleet_planner.model.formula import (
    Always,
    And,
    At,
    Constant,
    Eventually,
    Not,
    Or,
    Until,
)
from truck_fleet_planner.mtl.ticks import union

ATOMS = (At("T1", "D1"), At("T2", "D2"), At("T3", "dock"))


def random_formula(rng, depth, widest=6, atoms=ATOMS):
    if depth == 0 or rng.random() < 0.1:
        return rng.choice(atoms) if rng.random() < 0.95 else Constant(rng.random() < 0.5)
    one, other = (random_formula(rng, depth - 1, widest, atoms) for _ in range(2))
    a = rng.choice([0, 0, rng.randint(0, widest // 2)])
    b = a + rng.randint(0, widest)
    timed = [Always(a, b, one), Eventually(a, b, one), Until(a, b, one, other)]
    return rng.choice([Not(one), And((one, other)), Or((one, other)), *timed])


def random_trace(rng, length):
    """Return each atom's value at each step. The last value lasts for ever."""
    trace = {}
    for atom in ATOMS:
        values = [rng.random() < 0.5]
        while len(values) < length:
            values.append(values[-1] != (rng.random() < 0.25))
        trace[atom] = values
    return trace


def as_signal(trace):
    def signal(atom):
        last = len(trace[atom]) - 1
        steps = [step for step, value in enumerate(trace[atom]) if value]
        return union((step, float("inf") if step == last else step) for step in steps)

    return signal
