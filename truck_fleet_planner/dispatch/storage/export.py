"""Turns any stretch of stored history into files that `check` can judge."""

from contextlib import closing
from dataclasses import replace
from datetime import datetime
from itertools import islice
from math import inf

from truck_fleet_planner.dispatch.storage.database import History
from truck_fleet_planner.dispatch.storage.picture import Picture
from truck_fleet_planner.dispatch.storage.segment import Run, Segment
from truck_fleet_planner.errors import InputError
from truck_fleet_planner.formats.scenario import parse_scenario, scenario_mapping
from truck_fleet_planner.formats.times import live_start
from truck_fleet_planner.model.scenario import Scenario


def export_runs(
    history: History, from_s: float | None = 0.0, until_s: float = inf, *, goes_on: bool = True
) -> list[Run]:
    """Return a run for each layout from one time until just before another, oldest first.

    An action belongs to the range in which it was reported done. With no `from_s`, the range
    begins where the layout in force did, and is a whole run, whose stops must all be served.
    """
    if not 0 <= (from_s or 0.0) < until_s:
        raise InputError(f"a range begins at 0 or later and before its end, not at {from_s:g} s")
    ends = _segments(history, from_s, until_s)
    if any(picture.file is None for _, picture, _ in ends):
        raise InputError(
            f"{history.name}: the history before {until_s:g} s has been dropped, or was written by "
            "an earlier release and can be exported only whole"
        )
    if until_s < inf and (yard := history.row("yard")):  # Time that is to come is in no figure.
        ends = [(segment, picture, min(end_s, yard.now_s)) for segment, picture, end_s in ends]
    runs = [
        segment.run(
            _dated(history, parse_scenario(picture.file or {})), picture, end_s, goes_on=goes_on
        )
        for segment, picture, end_s in ends
    ]
    if from_s is not None and "known_s" in (span := runs[-1].record.extra.get("span", {})):
        # A yard that is at work has no whole run: all of its history so far is a range too.
        span.setdefault("from_s", from_s)
    return runs


def final_run(history: History, scenario: Scenario) -> Run:
    """Return the run under the layout in force, as if the yard stood still from now on."""
    segment, picture, _ = _segments(history, None, inf)[-1]
    is_stored = picture.file in (None, scenario_mapping(scenario))
    given = scenario if is_stored else parse_scenario(picture.file or {})
    return segment.run(_dated(history, given), picture, inf, goes_on=False)


def stored_scenario(history: History, unless: Scenario) -> Scenario | None:
    """Return the scenario in force, if the state has one and that is another."""
    row = history.row("scenario")
    return parse_scenario(row.file) if row and row.file != scenario_mapping(unless) else None


def start_of(history: History, scenario: Scenario) -> datetime | None:
    """Return the date of second 0, which for a yard on a real clock is when it first ran."""
    epoch = history.row("epoch")
    return live_start(epoch.clock_s, scenario.start) if epoch else scenario.start


def _dated(history: History, scenario: Scenario) -> Scenario:
    """Shifts are judged by the calendar, so they need the true date."""
    has_shifts = any(truck.shifts for truck in scenario.trucks)
    return replace(scenario, start=start_of(history, scenario)) if has_shifts else scenario


def _segments(
    history: History, from_s: float | None, until_s: float
) -> list[tuple[Segment, Picture, float]]:
    """Return each segment with the picture and the time at its end."""
    ends: list[tuple[Segment, Picture, float]] = []
    picture, segment, begins_s = Picture(), None, from_s or 0.0
    with closing(history.entries(from_s, until_s)) as entries:
        for number, entry in enumerate(entries):
            if entry.kind == "checkpoint":
                copies = list(islice(entries, entry.row.rows))
                if entry.row.new_layout or not number:
                    ends += [(segment, picture, entry.at_s)] if segment else []
                    picture, segment, begins_s = Picture(), None, max(begins_s, entry.at_s)
                    for each in (entry, *copies):
                        picture.take(each)
                continue
            if segment is None and entry.at_s >= begins_s:
                segment = Segment(picture.begin(), begins_s)
            picture.take(entry)
            if segment:
                segment.take(entry)
    return [*ends, (segment or Segment(picture.begin(), begins_s), picture, until_s)]
