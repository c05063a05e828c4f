import pytest

from truck_fleet_planner.api import plan
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.milp.solver import Solution
from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.model.missions import Stop
from truck_fleet_planner.model.plan import Status
from truck_fleet_planner.model.scenario import Handling
from truck_fleet_planner.mtl.parser import parse_formula
from truck_fleet_planner.planning.one_shot import planner, search
from truck_fleet_planner.planning.one_shot.draft import drafts
from truck_fleet_planner.planning.options import RollingOptions
from truck_fleet_planner.sim.run import simulate
from yards import mission, scenario

RING = "a-b-c-d-a I-a O-a b-D1 c-D2 d-P1 d-P2"


def queue(**rest):
    trailers = [Trailer(f"T{number}", "I", arrives_s=0.3 * number) for number in range(4)]
    missions = [mission(each.id, Stop("dock", stay_s=20.7), "O", leaves=True) for each in trailers]
    return scenario(RING, "y1@a y2@b y3@c", trailers, missions, **rest)


def nearest(given, _seconds):
    return [simulate(given, options=RollingOptions(policy="nearest"))]


@pytest.mark.parametrize("handling", [Handling(), Handling(2.2, 1.3, 3.1)])
@pytest.mark.parametrize("step_s", [0.75, 2.0])
def test_drafts_are_legal_complete_and_on_the_grid(step_s, handling):
    given = queue(step_s=step_s, handling=handling)
    hurried, steady = drafts(given, nearest, 60)
    for draft in (hurried, steady):
        verdict = check(given, draft)
        assert (verdict.faults, verdict.served_stops) == ((), 8)
        assert not any(a.start_s % step_s for each in draft.trucks.values() for a in each)


@pytest.fixture
def draft_at_once(monkeypatch):
    monkeypatch.setattr(search, "_DRAFT_ABOVE_VARIABLES", 0)


@pytest.mark.parametrize("method", ["full", "partial"])
def test_a_draft_that_meets_everything_needs_no_search(draft_at_once, method):
    given = queue(spec=parse_formula("G[0,30] !at(T0, dock)"))
    result = plan(given, method=method, tie_break_s=0)
    verdict = check(given, result)
    assert (result.status, verdict.faults, verdict.on_time_weight) == (Status.OPTIMAL, (), 8)


def test_the_search_beats_a_poor_draft(draft_at_once):
    # A run takes the near trailer first, as it does not yet know of the urgent one.
    missions = [mission("A", "D1"), mission("B", Stop("D2", latest_s=6), release_s=3)]
    given = scenario("D1-a-b-c-D2 a-P1 c-P2", "y@a", "A@P1 B@P2", missions)
    assert [check(given, each).on_time_weight for each in drafts(given, nearest, 60)] == [1, 1]
    assert plan(given, tie_break_s=0).stats["weight"] == 2


def test_a_draft_keeps_within_the_horizon(draft_at_once):
    given = scenario("D1-a-b-P1", "y@a", "T@P1", [mission("T", "D1")])
    assert plan(given, horizon_steps=3, tie_break_s=0).stats["weight"] == 0


@pytest.fixture
def too_hard(monkeypatch):
    """Makes every model run out of time that is as large as the first."""
    solve, sizes = search.PlanSearch.solve, []

    def give_up(self, program, *limits, **options):
        sizes.append(len(program.cost))
        if sizes[-1] >= sizes[0]:
            return Solution(Status.TIMED_OUT)
        return solve(self, program, *limits, **options)

    monkeypatch.setattr(search.PlanSearch, "solve", give_up)


def test_a_search_that_is_too_hard_returns_what_a_shorter_horizon_holds(too_hard):
    missions = [mission("A", "D1"), mission("B", Stop("D2", earliest_s=30))]
    given = scenario("D1-a-b-c-D2 a-P1 c-P2", "y@a", "A@P1 B@P2", missions)
    result = planner.plan(given, tie_break_s=0)
    assert check(given, result).on_time_weight == 2


def test_the_better_of_two_rolling_runs_is_the_draft(too_hard, monkeypatch):
    monkeypatch.setattr(search, "_EARLY_SHARES", ())
    # Nearest-truck dispatch starts with the earliest deadline, though it cannot be met.
    missions = [mission("A", Stop("D1", latest_s=5)), mission("B", Stop("D2", latest_s=12))]
    given = scenario("P1-a-b-c-D2 a-x-y-z-D1 c-P2", "y1@a", "A@P1 B@P2", missions)
    assert [check(given, each).on_time_weight for each in drafts(given, nearest, 60)] == [0, 0]
    assert plan(given, tie_break_s=0).stats["weight"] == 1
