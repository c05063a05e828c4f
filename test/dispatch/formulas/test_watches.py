"""Random rules over random corrections, against the monitor's reading of the whole run."""

from math import inf
from random import Random

import pytest

from by_hand import Rig
from formulas import random_formula
from truck_fleet_planner.dispatch.commands import CorrectTrailer
from truck_fleet_planner.dispatch.formulas.watch import judged
from truck_fleet_planner.dispatch.storage.database import Store
from truck_fleet_planner.model.formula import At, Count
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.mtl.monitor import truth
from truck_fleet_planner.mtl.signals import Stand, Visit, signal_of
from truck_fleet_planner.mtl.syntax import normal_form
from truck_fleet_planner.mtl.ticks import complement, contains, intersection
from yards import scenario

ATOMS = (At("T1", "D1"), At("T2", "D2"), Count({}, "dock", "<=", 1))


@pytest.mark.parametrize("seed", range(30))
def test_breaches_are_exact_and_reported_as_soon_as_they_are_sure(seed, tmp_path):
    rng = Random(seed)
    rule = SiteRule("r", random_formula(rng, 3, atoms=ATOMS))
    given = scenario("P1-a-D1 P2-a-D2", "y@a", "T1@P1 T2@P2", rules=(rule,))
    stands = {"T1": [Stand("P1", 0, inf)], "T2": [Stand("P2", 0, inf)]}
    signal = signal_of(stands, given.yard, 1, {name: [Visit([(0, {})])] for name in stands})
    body, decided = normal_form(rule.always, 1), 0
    with Store(tmp_path / "state.db") as store:
        store._database.execute("PRAGMA synchronous = OFF")
        rig = Rig(given, store)
        for now in range(1, 140):
            rig.wait(0.5)
            if rng.random() < 0.2:
                name = rng.choice(list(stands))
                last = stands[name].pop()
                node = {"P": "D", "D": "P"}[last.node[0]] + name[1]
                stands[name] += [last._replace(to_s=rig.now_s), Stand(node, rig.now_s, inf)]
                assert rig.command(CorrectTrailer(name, node)).accepted
            if rng.random() < 0.03:
                rig.restart(store)
            rig.wait(0.5)
            false, undecided = judged(body, signal, now, ((0, now - 1),))
            shown = rig.coordinator.rules(now)[0].breaches
            # One breach may become sure in several pieces, of which the first is enough.
            sure = [x for x in complement(truth(body, signal)) if intersection((x,), false)]
            assert all(any(contains([run], x.from_s) for x in shown) for run in sure)
            assert all(contains(false, each.from_s) for each in shown)
            firsts = [clause.first for clause in rig.peek().clauses.values()]
            assert decided <= min(firsts) <= now + 1
            decided = min([min(firsts), *(first for first, _ in undecided)])
        noted = rig.record().extra.get("breaches", [])
    for note, run in zip(noted, sure, strict=True):
        pieces = intersection((run,), false)
        assert note["from_s"] == pieces[0][0]
        assert note.get("until_s") == (run[1] if run[1] == pieces[-1][1] else None)
