"""Missions and trailers from CSV and xlsx tables."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from truck_fleet_planner.formats.document import read_inline
from truck_fleet_planner.formats.entries import MissionEntry, StopEntry, TrailerEntry
from truck_fleet_planner.formats.files import FilePath
from truck_fleet_planner.formats.spreadsheets.sheets import Column, TableRow, read_table
from truck_fleet_planner.formats.times import read_duration, read_time
from truck_fleet_planner.formats.words import is_selector
from truck_fleet_planner.model.flaws import Flaw
from truck_fleet_planner.model.fleet import Return, Trailer
from truck_fleet_planner.model.missions import Mission
from truck_fleet_planner.model.people_flaws import road_mission_flaws
from truck_fleet_planner.model.scenario import Scenario, selectors_of, trailer_ids_of
from truck_fleet_planner.model.validation import trailer_flaws
from truck_fleet_planner.model.work_flaws import mission_flaws

_MISSION_COLUMNS = (
    Column("id", required=True, synonyms=("mission", "mission_id")),
    Column("trailer", required=True, synonyms=("trailer_id",)),
    Column("truck", synonyms=("truck_id",)),
    Column("release_s", numeric=True, synonyms=("release_time",)),
    Column("priority", numeric=True),
    Column("leaves"),
    Column("to", required=True, synonyms=("place", "destination")),
    Column("earliest_s", numeric=True),
    Column("latest_s", numeric=True, synonyms=("deadline", "due")),
    Column("stay_s", numeric=True, synonyms=("dwell",)),
    Column("until_released"),
    Column("sets"),
)
_TRAILER_COLUMNS = (
    Column("id", required=True, synonyms=("trailer", "trailer_id")),
    Column("at", required=True, synonyms=("node", "location")),
    Column("arrives_s", numeric=True, synonyms=("arrival", "arrival_time", "eta")),
    Column("attributes"),
    Column("self_driven", synonyms=("road_truck",)),
)


def load_missions(
    path: FilePath, scenario: Scenario | None = None, *, now_s: float | None = None
) -> tuple[Mission, ...]:
    """Read a table with a row for each stop.

    A scenario gives the start for clock times, and the trailers and places that may be named.
    `now_s` is the time of a yard that is already running.
    """
    rows_of = _by_mission(read_table(path, "missions", _MISSION_COLUMNS))
    missions = [_mission(rows, scenario, now_s) for rows in rows_of.values()]
    if scenario:
        taken = {mission.id for mission in scenario.missions}
        trailer_ids = trailer_ids_of(scenario)
        truck_ids = {truck.id for truck in scenario.trucks}
        road_trucks = {trailer.id for trailer in scenario.trailers if trailer.self_driven}
        for mission, rows in zip(missions, rows_of.values(), strict=True):
            if mission.id in taken:
                raise rows[0].error("id", f"the scenario already has a mission {mission.id!r}")
            of_road = road_mission_flaws(mission) if mission.trailer in road_trucks else ()
            for flaw in (*mission_flaws(mission, scenario.yard, trailer_ids, truck_ids), *of_road):
                stop = next((key for key in flaw.path if isinstance(key, int)), 0)
                raise rows[stop].flawed(flaw)
    return tuple(missions)


def load_trailers(
    path: FilePath, scenario: Scenario | None = None, *, now_s: float | None = None
) -> tuple[Trailer, ...]:
    """Read a table with a row for each visit, to stand beside the trailers of the scenario.

    Its spare columns become attributes. A trailer's later arrivals are its returns, and so are
    those of a trailer of the scenario, which is then in the result too.
    """
    own = scenario.trailers if scenario else ()
    spellings = [key for trailer in own for key in trailer.attributes]
    spellings += [key for _, each in selectors_of(scenario) for key in each] if scenario else []
    rows = read_table(path, "trailers", _TRAILER_COLUMNS, dict.fromkeys(spellings))
    visits = [(row, _visit(row, scenario, now_s)) for row in rows]
    given = {trailer.id: trailer for trailer in own}
    trailers = dict.fromkeys(visit.id for _, visit in visits)
    rows_of: dict[str, list[TableRow]] = {name: [] for name in trailers}
    for row, visit in sorted(visits, key=lambda each: each[1].arrives_s or 0.0):
        name, arrives_s = visit.id, visit.arrives_s
        if before := given.get(name):
            last_s = before.returns[-1].arrives_s if before.returns else before.arrives_s
            if arrives_s is None or (last_s is not None and arrives_s <= last_s):
                first = rows_of[name][-1].place if rows_of[name] else "the scenario"
                cause = f"duplicate id {name!r}, already used in {first}"
                raise row.error("id", f"{cause}; a return needs a later arrival")
            if "self_driven" in row.cells and visit.self_driven != before.self_driven:
                cause = f"differs from the first visit of {name!r}, and holds for all its visits"
                raise row.error("self_driven", cause)
            later = Return(visit.at, arrives_s, visit.attributes)
            visit = replace(before, returns=(*before.returns, later))
        given[name] = visit
        rows_of[name].append(row)
    if scenario:
        listed = list(given.values())
        for (_, index, *keys), cause in trailer_flaws(listed, scenario.yard):
            trailer = listed[int(index)]
            number, keys = (int(keys[1]) + 1, keys[2:]) if keys[0] == "returns" else (0, keys)
            # Its rows are its last visits.
            if (back := len(trailer.returns) + 1 - number) <= len(rows_of.get(trailer.id, ())):
                raise rows_of[trailer.id][-back].flawed(Flaw(tuple(keys), cause))
    return tuple(given[name] for name in trailers)


def _visit(row: TableRow, scenario: Scenario | None, now_s: float | None) -> Trailer:
    with row.locating():
        trailer = TrailerEntry.read(_values(row, scenario, now_s)).build()
    if twice := [key for key in row.attributes if key in trailer.attributes]:
        raise row.error("attributes", f"{twice[0]!r} also has a column of its own; keep one")
    return replace(trailer, attributes=trailer.attributes | row.attributes)


def _by_mission(rows: Iterable[TableRow]) -> dict[str, list[TableRow]]:
    """Group rows by id. A row without one goes on with the mission above it."""
    rows_of: dict[str, list[TableRow]] = {}
    name = None
    for row in rows:
        if (name := row.cells.get("id", name)) is None:
            raise row.error("id", "is missing")
        rows_of.setdefault(name, []).append(row)
    return rows_of


def _mission(rows: list[TableRow], scenario: Scenario | None, now_s: float | None) -> Mission:
    whole: dict[str, Any] = {}
    stops: list[StopEntry] = []
    for row in rows:
        values = _values(row, scenario, now_s)
        of_stop = {key: values.pop(key) for key in StopEntry.model_fields if key in values}
        with row.locating():
            stops.append(StopEntry.read(of_stop))
            entry = MissionEntry.read(whole | values | {"stops": stops[-1:]})
        for key in values:
            if whole.setdefault(key, getattr(entry, key)) != getattr(entry, key):
                cause = f"{row.cells[key]!r} differs from an earlier row of mission {whole['id']!r}"
                raise row.error(key, f"{cause}; another mission needs an id of its own")
    return MissionEntry.read(whole | {"stops": stops}).build(
        scenario.yard.places if scenario else ()
    )


def _values(row: TableRow, scenario: Scenario | None, now_s: float | None) -> dict[str, Any]:
    """Return a row's cells, with its times in seconds and its mappings read."""
    values: dict[str, Any] = dict(row.cells)
    for key, text in row.cells.items():
        unit_s = row.headings[key].unit_s
        try:
            if key == "stay_s":
                values[key] = read_duration(text, unit_s)
            elif key.endswith("_s"):
                values[key] = read_time(text, scenario.start if scenario else None, unit_s, now_s)
            elif key in ("sets", "attributes") or (
                key == "trailer" and _is_selector(text, scenario)
            ):
                values[key] = read_inline(text)
        except ValueError as error:
            raise row.error(key, error) from None
    return values


def _is_selector(text: str, scenario: Scenario | None) -> bool:
    return is_selector(text) and not (scenario and any(x.id == text for x in scenario.trailers))
