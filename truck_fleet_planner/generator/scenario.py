"""Makes synthetic scenarios of any size, for trials and benchmarks."""

from dataclasses import replace
from math import ceil
from random import Random

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.generator.demand import STEP_S, ShiftWork
from truck_fleet_planner.generator.layout import lay_out
from truck_fleet_planner.model.duty import Break
from truck_fleet_planner.model.fleet import Driver, Trailer, Truck
from truck_fleet_planner.model.scenario import Handling, Scenario, Tariff

_HANDLING = Handling(hitch_s=45, unhitch_s=35, docking_s=45)
_TRUCKS_PER_CHARGER = 3.75
_MOST_DOOR_HOURS = 50_000
_PER_KWH = 0.1
_SPELL_S = 4 * 3600
"""A driver has one break in each spell."""
_BREAK_SHARE = 1 / 8


def generate(
    *,
    doors: int = 30,
    slots: int | None = None,
    trucks: int | None = None,
    chargers: int | None = None,
    hours: float = 8.0,
    demand: float = 1.0,
    seed: int = 0,
    plug_s: float = 0.0,
    power_kw: float | None = None,
    peak_price: float | None = None,
    returns: float = 0.0,
    appointments: float = 0.0,
    drivers: int = 0,
    road_trucks: float = 0.0,
) -> Scenario:
    """Return a yard, a fleet and a shift whose every stop can be served, if not always on time.

    Sizes that are left out follow from `doors`. `chargers` counts plugs. `demand` scales the
    number of visits to the doors, and at 1 the fleet is barely enough at the peaks.
    `peak_price` adds a tariff that is so many times dearer in the middle third of the shift.
    `returns` is the share of arrivals by a trailer that has been here before, if one has left.
    `appointments` is the share of visits that are known up to an hour before their booked time.
    `drivers` of the trucks are driven by people, who take breaks. `road_trucks` is the share of
    the trailers from the gate that are self-driven. Neither changes the yard or the missions.
    """
    _require("doors", doors, 1, 2_000)
    trucks = max(2, round(doors / 5)) if trucks is None else trucks
    _require("trucks", trucks, 1, 500)
    slots = max(3 * doors, 2 * trucks + 2) if slots is None else slots
    _require("slots", slots, trucks + 2, 20_000, " (one for each truck and two to spare)")
    chargers = ceil(trucks / _TRUCKS_PER_CHARGER) if chargers is None else chargers
    _require("chargers", chargers, 1, 500)
    _require("demand", demand, 0.01, 10)
    most_hours = min(1_000, int(_MOST_DOOR_HOURS / (doors * demand)))
    _require("hours", hours, 0.01, most_hours, " for this many doors and this demand")
    _require("appointments", appointments, 0, 1)
    _require("drivers", drivers, 0, trucks, " (the number of trucks)")
    _require("road_trucks", road_trucks, 0, 1)
    _require("returns", returns, 0, 1)
    _require("plug_s", plug_s, 0, 3_600)
    if power_kw is not None:
        _require("power_kw", power_kw, 1, 1_000_000)
    if peak_price is not None:
        _require("peak_price", peak_price, 1, 100)

    # A stream for each part, so that a change of demand leaves the yard and the fleet alone.
    layout_random, fleet_random, shift_random = (
        Random(f"{part} {seed}") for part in ("layout", "fleet", "shift")
    )
    yard = lay_out(doors, slots, trucks, chargers, layout_random)
    shuffled_slots = fleet_random.sample(sorted(yard.places["parking"]), slots)
    fleet = tuple(_truck(number, shuffled_slots[number], fleet_random) for number in range(trucks))
    shift = ShiftWork(yard, hours, shift_random)
    shift.stock(shuffled_slots[trucks:], trucks)
    shift.book_visits(trucks, _HANDLING, demand, returns, appointments)
    by_release = sorted(shift.missions, key=lambda mission: mission.release_s)
    missions = tuple(replace(mission, id=f"m{n:04}") for n, mission in enumerate(by_release))
    return Scenario(
        STEP_S,
        replace(yard, power_kw=power_kw),
        _with_drivers(fleet, drivers, hours),
        _with_road_trucks(shift.trailers, road_trucks, Random(f"road trucks {seed}")),
        missions,
        replace(_HANDLING, plug_s=plug_s),
        tariff=() if peak_price is None else _tariff(hours, peak_price),
    )


def _with_drivers(fleet: tuple[Truck, ...], drivers: int, hours: float) -> tuple[Truck, ...]:
    """Put people in the last trucks, with their breaks spread over the middle of each spell."""
    spell_s = min(hours * 3600, _SPELL_S)
    length_s, trucks = spell_s * _BREAK_SHARE, list(fleet[: len(fleet) - drivers])
    for turn, truck in enumerate(fleet[len(trucks) :]):
        first_s = spell_s * (0.4 + 0.4 * turn / drivers)
        starts_s = (first_s + spell_s * n for n in range(ceil((hours * 3600 - first_s) / spell_s)))
        breaks = tuple(Break(float(round(x)), float(round(x + length_s))) for x in starts_s)
        trucks.append(replace(truck, driver=Driver.HUMAN, breaks=breaks))
    return tuple(trucks)


def _with_road_trucks(trailers: list[Trailer], share: float, random: Random) -> tuple[Trailer, ...]:
    visitors = [trailer.id for trailer in trailers if trailer.arrives_s is not None]
    chosen = set(random.sample(visitors, round(share * len(visitors))))
    return tuple(replace(trailer, self_driven=trailer.id in chosen) for trailer in trailers)


def _tariff(hours: float, peak_price: float) -> tuple[Tariff, ...]:
    third_s, peak = hours * 3600 / 3, round(_PER_KWH * peak_price, 6)
    return Tariff(0.0, _PER_KWH), Tariff(third_s, peak), Tariff(2 * third_s, _PER_KWH)


def _truck(number: int, at: str, random: Random) -> Truck:
    return Truck(
        f"y{number:02}",
        at,
        battery_kwh=100.0,
        empty_kwh_per_km=1.0,
        loaded_kwh_per_km=2.2,
        soc=round(random.uniform(0.25, 0.9), 2),
        aux_kw=2.0,
    )


def _require(name: str, value: float, least: float, most: float, why: str = "") -> None:
    if not least <= value <= most:
        raise InputError(f"{name} must be from {least} to {most}{why}, not {value}")
