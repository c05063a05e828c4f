"""What the replay page says of a run as a whole: its outcome, its figures and its clock."""

from datetime import UTC, datetime
from math import ceil

from truck_fleet_planner.check.live import notes_of
from truck_fleet_planner.check.verdict import Verdict
from truck_fleet_planner.formats.times import moment_of
from truck_fleet_planner.model.flaws import listed
from truck_fleet_planner.model.plan import Plan, Status

_OUTCOMES = {
    Status.OPTIMAL: "Optimal plan",
    Status.FEASIBLE: "Feasible plan",
    Status.INFEASIBLE: "Infeasible: no plan exists",
    Status.TIMED_OUT: "Timed out: no plan was found",
    Status.FINISHED: "Finished run",
    Status.UNFINISHED: "Unfinished run",
}
_QUARTER_S = 900
_MOST_QUARTERS = 40_000


def outcome(verdict: Verdict) -> str:
    """Say in a line how it ended."""
    count, unserved = len(verdict.faults), len(verdict.stops) - verdict.served_stops
    rules = f"{count} fault{'s' * (count > 1)}" if count else "no rule broken"
    if verdict.is_excerpt:
        return f"Part of a run · {rules}" + f" · {unserved:,} still open" * bool(unserved)
    return f"{_OUTCOMES[verdict.status]} · {rules}" + f" · {unserved:,} unserved" * bool(unserved)


def why_unfinished(plan: Plan, verdict: Verdict) -> list[str]:
    """Say why a run did not do all that it was asked."""
    lines = [f"Stalled: {plan.extra['stalled']}"] if "stalled" in plan.extra else []
    for key in ("refused_missions", "failed_missions", "failed_formulas"):
        if reasons := [f"{x.get('id')} ({x.get('reason')})" for x in notes_of(plan.extra, key)]:
            lines.append(f"{key.replace('_', ' ').capitalize()}: {listed(reasons)}")
    if verdict.status is Status.UNFINISHED and not (lines or verdict.is_excerpt):
        names = dict.fromkeys(stop.mission for stop in verdict.stops if stop.ends_s is None)
        lines.append(f"The record ends while work is open{': ' * bool(names)}{listed(names)}")
    return lines


def main_figures(verdict: Verdict) -> dict[str, str]:
    """Return the figures above the map, as text by their names."""
    totals = verdict.figures.totals()
    figures = {
        "Stops served": f"{verdict.served_stops:,} of {len(verdict.stops):,}",
        "Late": f"{verdict.late_stops:,}",
        "Mean wait": f"{totals['mean_wait_s'] or 0:,.0f} s",
        "Longest wait": f"{verdict.longest_wait_s:,.0f} s",
        "Moves per truck-hour": f"{totals['moves_per_truck_hour'] or 0:,.1f}",
        "Hauling": f"{verdict.loaded_m / 1000:,.1f} km",
        "Driving empty": f"{verdict.empty_m / 1000:,.1f} km",
        "Lowest charge": f"{100 * verdict.lowest_soc:.0f} %",
        **verdict.charging_figures(),
    }
    if totals["road_visits"]:
        figures["Mean time on site"] = f"{totals['mean_on_site_s']:,.0f} s"
    if verdict.cancelled:
        figures["Cancelled"] = f"{len(verdict.cancelled):,}"
    if verdict.breaches:
        figures["Breaches"] = f"{len(verdict.breaches):,}"
    if verdict.spec_fraction is not None:
        figures["Spec met"] = f"{int(100 * verdict.spec_fraction)} %"
    return figures


def wall_clock(start: datetime, from_s: float, to_s: float) -> list[tuple[float, float]]:
    """Return from when on what to add to a time, so that read as UTC it is the yard's clock.

    The browser may not know the yard's zone, and must not use its own.
    """

    def shift_s(time_s: float) -> float:
        return round(moment_of(time_s, start).replace(tzinfo=UTC).timestamp() - time_s, 3)

    # Clocks change on a quarter of an hour. Deadlines may lie a while after the end.
    first_s = from_s - (from_s + shift_s(from_s)) % _QUARTER_S
    shifts = [(from_s, shift_s(from_s))]
    for quarter in range(1, min(_MOST_QUARTERS, ceil((to_s - first_s) / _QUARTER_S) + 96)):
        if shift_s(time_s := first_s + quarter * _QUARTER_S) != shifts[-1][1]:
            shifts.append((time_s, shift_s(time_s)))
    return shifts
