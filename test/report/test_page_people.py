"""Drivers and road trucks on the replay page."""

from dataclasses import replace

import yards
from replay_page import (
    INK,
    RUN,
    SCENARIO,
    colours,
    colours_at,
    expect,
    hover,
    picture,
    scrub_to,
    visit_every_tab,
)
from truck_fleet_planner import Break, Driver, Presence
from truck_fleet_planner.model.events import Decline
from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.model.plan import Action, Do, Plan, Status

MIXED = replace(
    SCENARIO,
    trucks=(
        replace(SCENARIO.trucks[0], driver=Driver.HUMAN, breaks=(Break(70, 100),)),
        SCENARIO.trucks[1],
    ),
    trailers=(*SCENARIO.trailers, Trailer("R1", "P1", 70, self_driven=True)),
    missions=(*SCENARIO.missions, yards.mission("R1", "P1", leaves=True)),
    events=(Decline(2, "y1"),),
)
OFF = (201, 208, 217)


def test_drivers_road_trucks_and_time_off_are_told_apart(show):
    tour = (Action(Do.DRIVE, "P1", "a", 80, 90), Action(Do.DRIVE, "a", "P1", 90, 100))
    plan = replace(RUN, trucks={**RUN.trucks, "R1": tour}, trailers={"R1": Presence(75, 105)})
    page = show(MIXED, plan, link="#table=fleet")
    expect(page.locator("#verdict")).to_contain_text("no rule broken")
    expect(page.locator("#map-legend")).to_contain_text("RobotHuman-drivenRoad truck")
    shapes = [
        picture(page, f"#map-legend li:nth-child({n}) canvas").convert("1") for n in (1, 2, 3)
    ]
    assert len({shape.tobytes() for shape in shapes}) == 3
    expect(page.locator("#fleet tbody tr").last).to_contain_text("R1road trucknot in the yard")
    assert INK not in colours_at(page, 0, 0)
    scrub_to(page, 85)
    hover(page, 50, 50).to_contain_text("R1 (road truck): driving P1 → a")
    hover(page, 300, 100).to_contain_text("y1 (human-driven, 99 %): off duty until 0:01:40")
    assert OFF in colours(picture(page, "#chart"))
    expect(page.locator("#events")).to_contain_text("Declines a joby1")
    expect(page.locator("#answers")).to_contain_text("Mean time on site35 s")
    visit_every_tab(page)


def test_a_live_record_shows_people_only_where_they_confirmed_something(show):
    steps = [("y1", "hitch", "P1", 10), ("y1", "unhitch", "D1", 60), ("R1", "set_off", "P1", 80)]
    milestones = [
        {"truck": name, "do": do, "trailer": "T1", "at": at, "start_s": at_s, "end_s": at_s + 5}
        for name, do, at, at_s in steps
    ]
    trucks, gate = {"y2": RUN.trucks["y2"]}, {"R1": Presence(75)}
    plan = Plan(Status.FINISHED, trucks, gate, extra={"milestones": milestones})
    page = show(MIXED, plan, link="#table=fleet&t=37.5")
    expect(page.locator("#caveat")).to_contain_text("Judged by milestones alone")
    doing = page.locator("#fleet td:nth-child(2)")
    expect(doing.first).to_have_text("hauling T1 P1 → D1, by a way that is not recorded")
    assert INK not in colours_at(page, 150, 50)
    scrub_to(page, 105)
    expect(doing.first).to_have_text("last known at D1")
    expect(doing.last).to_contain_text("driving from P1")
    visit_every_tab(page)
