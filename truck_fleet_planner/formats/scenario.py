"""Reads and writes scenario files."""

import json
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import Field

from truck_fleet_planner.formats.document import dump_yaml, read_document
from truck_fleet_planner.formats.entries import RuleEntry, TariffEntry, TruckEntry
from truck_fleet_planner.formats.events import EventEntry, event_mapping, rule_mapping
from truck_fleet_planner.formats.files import FilePath, write_whole
from truck_fleet_planner.formats.schema import ScenarioFile
from truck_fleet_planner.formats.spreadsheets.tables import load_missions, load_trailers
from truck_fleet_planner.formats.times import read_start, read_zone
from truck_fleet_planner.formats.values import read_version
from truck_fleet_planner.formats.yard import load_yard, parse_yard, stated, yard_mapping
from truck_fleet_planner.model.events import (
    Event,
)
from truck_fleet_planner.model.flaws import Flaw, refuse, within
from truck_fleet_planner.model.fleet import Truck
from truck_fleet_planner.model.people_flaws import break_flaws
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.scenario import Handling, Scenario, Tariff
from truck_fleet_planner.model.validation import validate
from truck_fleet_planner.model.yard import Yard
from truck_fleet_planner.mtl.parser import format_formula, parse_formula

_BATTERY_KEYS = ("battery_kwh", "empty_kwh_per_km", "loaded_kwh_per_km")


class _ScenarioBesideYard(ScenarioFile):
    """The yard is read by itself, as it may be in another file."""

    yard: Any = Field()


def load_scenario(
    path: FilePath, *, missions: FilePath | None = None, trailers: FilePath | None = None
) -> Scenario:
    """Read a YAML or JSON scenario, and add the missions and trailers of CSV or xlsx tables.

    Raise an `InputError` that names the file, line and cause of each flaw.
    """
    document = read_document(path)
    with document.locating():
        scenario = _build(document.data, document.path.parent)
        if trailers is not None:
            tabled = {each.id: each for each in load_trailers(trailers, scenario)}
            own = [tabled.pop(each.id, each) for each in scenario.trailers]
            scenario = replace(scenario, trailers=(*own, *tabled.values()))
        if missions is not None:
            scenario = replace(
                scenario, missions=scenario.missions + load_missions(missions, scenario)
            )
        validate(scenario)  # Only now, as the file may name what is in the tables.
    return scenario


def parse_scenario(mapping: Mapping[str, Any], folder: FilePath = ".") -> Scenario:
    """Validate a scenario given as plain data. A yard file is looked for from `folder`."""
    scenario = _build(mapping, Path(folder))
    validate(scenario)
    return scenario


def save_scenario(scenario: Scenario, path: FilePath) -> None:
    """Write a scenario, as JSON if the name ends in .json and otherwise as YAML."""
    mapping = scenario_mapping(scenario)
    if Path(path).suffix.lower() == ".json":
        write_whole(path, json.dumps(mapping, indent=1, ensure_ascii=False) + "\n")
    else:
        write_whole(path, dump_yaml(mapping))


def scenario_mapping(scenario: Scenario) -> dict[str, Any]:
    """Return a scenario as plain data, the reverse of `parse_scenario`."""
    trucks = stated(scenario.trucks)
    shared = {
        key: value
        for key, value in (trucks[0].items() if trucks else ())
        if key not in ("id", "at", "namespace") and all(each.get(key) == value for each in trucks)
    }
    sections = {
        "version": 1,
        "step_s": scenario.step_s,
        "start": scenario.start and scenario.start.isoformat(" "),
        "time_zone": scenario.start and getattr(scenario.start.tzinfo, "key", None),
        "handling": stated(scenario.handling),
        "yard": yard_mapping(scenario.yard),
        "truck_defaults": shared,
        "trucks": [{key: each[key] for key in each if key not in shared} for each in trucks],
        "trailers": stated(scenario.trailers),
        "missions": [
            {**stated(mission, leave_out=("stops",)), "stops": stated(mission.stops)}
            for mission in scenario.missions
        ],
        "spec": scenario.spec and format_formula(scenario.spec),
        "rules": [rule_mapping(rule) for rule in scenario.rules],
        "events": [event_mapping(event) for event in scenario.events],
        "tariff": stated(scenario.tariff),
    }
    return {key: value for key, value in sections.items() if value or key == "trucks"}


def _build(mapping: Any, folder: Path) -> Scenario:
    _recognise(mapping)
    entry = _ScenarioBesideYard.read(mapping)
    yard = _yard(entry.yard, folder)
    with within("spec"):
        spec = None if entry.spec is None else parse_formula(entry.spec)
    start = _start(entry)
    return Scenario(
        step_s=entry.step_s,
        yard=yard,
        trucks=tuple(_truck(entry, index, each, start) for index, each in enumerate(entry.trucks)),
        trailers=tuple(trailer.build() for trailer in entry.trailers),
        missions=tuple(mission.build(yard.places) for mission in entry.missions),
        handling=Handling(**vars(entry.handling)),
        spec=spec,
        events=tuple(_event(index, each, yard) for index, each in enumerate(entry.events)),
        start=start,
        rules=tuple(_rule(index, rule) for index, rule in enumerate(entry.rules)),
        tariff=tuple(_tariff(index, each, start) for index, each in enumerate(entry.tariff)),
    )


def _recognise(mapping: Any) -> None:
    """Name the one cause when the file is of another kind or version, not its many symptoms."""
    if not isinstance(mapping, Mapping):
        return
    if "nodes" in mapping and "yard" not in mapping:
        refuse([Flaw((), "this is a yard, not a scenario: `init --yard FILE` writes one for it")])
    if "status" in mapping and "yard" not in mapping:
        refuse([Flaw((), "this is a plan, not a scenario")])
    if "version" in mapping:
        with within("version"):
            read_version(mapping["version"])


def _yard(value: Any, folder: Path) -> Yard:
    with within("yard"):
        if not isinstance(value, str) or not value.strip():
            return parse_yard(value)
        return load_yard(folder / value.strip().replace("\\", "/"))


def _truck(file: ScenarioFile, index: int, entry: TruckEntry, start: datetime | None) -> Truck:
    values = vars(file.truck_defaults) | {
        key: getattr(entry, key) for key in entry.model_fields_set
    }
    refuse(
        Flaw(("trucks", index, key), "is missing, here and in truck_defaults")
        for key in _BATTERY_KEYS
        if values[key] is None
    )
    owner = ("trucks", index) if "breaks" in entry.model_fields_set else ("truck_defaults",)
    breaks = []
    for number, each in enumerate(values["breaks"]):
        with within(*owner, "breaks", number):
            breaks.append(each.build(start))
            refuse(break_flaws(breaks[-1]))
    shifts = tuple(each.build() for each in values["shifts"])
    return replace(Truck(**values), breaks=tuple(breaks), shifts=shifts)


def _rule(index: int, entry: RuleEntry) -> SiteRule:
    with within("rules", index):
        return entry.build()


def _tariff(index: int, entry: TariffEntry, start: datetime | None) -> Tariff:
    with within("tariff", index):
        return entry.build(start)


def _start(entry: ScenarioFile) -> datetime | None:
    with within("time_zone"):
        zone = None if entry.time_zone is None else read_zone(entry.time_zone)
    with within("start"):
        if entry.start is None and zone:
            raise ValueError("is missing, and time_zone means nothing without it")
        return None if entry.start is None else read_start(entry.start, zone)


def _event(index: int, entry: EventEntry, yard: Yard) -> Event:
    with within("events", index):
        return entry.build(yard.places)
