"""What `status` prints about a running planner's missions, rules and trailers."""

from collections.abc import Sequence
from math import isnan
from typing import Any

from truck_fleet_planner.dispatch.views import Level, Phase, RulePhase
from truck_fleet_planner.model.attributes import Selector

_BREACHES_SHOWN = 3


def print_missions(states: Any, ended: bool) -> None:
    """Print the time and the missions, with those that are done or cancelled only if `ended`."""
    hidden = () if ended else (Phase.DONE, Phase.CANCELLED)
    open_count = sum(not Phase(mission.phase).over for mission in states.missions)
    print(f"yard time {states.now_s:.0f} s, {open_count} open{', paused' * states.paused}")
    rows = [_mission_row(mission) for mission in states.missions if mission.phase not in hidden]
    print_table(("MISSION", "PHASE", "TRAILER", "STOPS", "TRUCK", "EXPECTED", "WHY"), rows)


def print_jobs(jobs: Sequence[Any], now_s: float) -> None:
    """Print the drivers' jobs, and the road trucks with their time in the yard."""
    columns = ("JOB", "DOING", "AWAITS", "WHY")
    rows = [(x.truck, *_job_cells(x, now_s)) for x in jobs if not x.road_truck]
    print_table(("DRIVER OF", *columns), rows)
    visitors = (each for each in jobs if each.road_truck)
    rows = [(x.truck, _seconds(now_s - x.entered_s), *_job_cells(x, now_s)) for x in visitors]
    print_table(("ROAD TRUCK", "IN YARD", *columns), rows)


def _job_cells(job: Any, now_s: float) -> Sequence[str]:
    why = job.absent or job.wait or "has not signed on" * (not job.signed_on)
    if job.off_from_s <= now_s:
        why = why or f"off duty until {_seconds(job.off_until_s) or 'further notice'}"
    if not job.number:
        return ("", "", "", why)
    doing = f"{job.trailer} from {job.source} to" if job.trailer else "charge at"
    return (str(job.number), f"{doing} {job.target}", job.awaits, why)


def print_rules(rules: Sequence[Any], ended: bool) -> None:
    """Print the rules and their last breaches. With `ended`, all breaches and withdrawn rules."""
    rules = [rule for rule in rules if ended or rule.phase != RulePhase.WITHDRAWN]
    rows = [(rule.id, rule.phase, rule.each, rule.always, rule.reason) for rule in rules]
    print_table(("RULE", "PHASE", "EACH", "ALWAYS", "WHY"), rows)
    breaches = [
        (rule.id, breach.trailer, _seconds(breach.from_s), _seconds(breach.until_s) or "now")
        for rule in rules
        for count, breach in zip(range(len(rule.breaches), 0, -1), rule.breaches, strict=True)
        if ended or count <= _BREACHES_SHOWN or isnan(breach.until_s)
    ]
    print_table(("BREACH OF", "TRAILER", "FROM", "UNTIL"), breaches)


def print_trailers(trailers: Sequence[Any]) -> None:
    """Print the trailers that have attributes."""
    rows = [
        (
            each.state.id,
            each.state.phase,
            each.state.node or each.state.truck,
            str(Selector({attribute.key: attribute.value for attribute in each.attributes})),
        )
        for each in trailers
        if each.attributes
    ]
    print_table(("TRAILER", "PHASE", "AT", "ATTRIBUTES"), sorted(rows))


def print_diagnostics(diagnostics: Sequence[Any]) -> None:
    """Print every diagnostic that is not OK."""
    for each in diagnostics:
        if level := Level(ord(each.level)):
            print(f"{level.name} {each.name.partition(': ')[2]}: {each.message}")


def _mission_row(state: Any) -> Sequence[str]:
    stops = f"{state.stops_done}/{state.stops}" if state.stops else ""
    trailer = state.trailer or ("(not chosen)" if state.stops else "")
    expected = _seconds(state.expected_s)
    return (state.id, state.phase, trailer, stops, state.truck, expected, state.reason)


def _seconds(time_s: float) -> str:
    return "" if isnan(time_s) else f"{time_s:.0f} s"


def print_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print rows in columns, or nothing if there are none."""
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    for row in (headings, *rows) if rows else ():
        print("  ".join(map(str.ljust, row, widths)).rstrip())
