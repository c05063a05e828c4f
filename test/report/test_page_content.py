"""What the replay page shows, read in a real browser."""

from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

import yards
from replay_page import (
    BLUE,
    GREEN,
    INK,
    RED,
    RUN,
    SCENARIO,
    colours,
    colours_at,
    expect,
    hover,
    of_map,
    on_screen,
    picture,
    scrub_to,
    time_shown,
    visit_every_tab,
)
from truck_fleet_planner.check.judge import check
from truck_fleet_planner.model.events import Breakdown, Cancel, CloseLane, HoldDock
from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.model.missions import Mission, Stop
from truck_fleet_planner.model.plan import Action, Do, Plan, Status
from truck_fleet_planner.model.rules import SiteRule
from truck_fleet_planner.model.yard import Kind, Node, Yard
from truck_fleet_planner.mtl.parser import parse_formula


def test_the_headline_gives_the_checkers_figures(show):
    assert check(SCENARIO, RUN).ok
    page = show()
    expect(page.locator("#verdict")).to_have_text("✓ Finished run · no rule broken")
    for figure in ("Stops served2 of 2", "Late1", "Longest wait65 s", "Hauling0.3 km"):
        expect(page.locator("#figures")).to_contain_text(figure)


def test_trucks_are_where_the_record_has_them(show):
    page = show()
    page.get_by_role("button", name="Trucks").click()
    for time_s, point, doing in (
        (5, (50, 50), "driving a → P1"),
        (27, (100, 100), "standing with T1 at a"),
        (45, (175, 25), "hauling T1 a → b"),
        (70, (300, 100), "standing at D1"),
    ):
        assert INK not in colours_at(page, *point)
        scrub_to(page, time_s)
        assert INK in colours_at(page, *point)
        expect(page.locator("#fleet td").nth(1)).to_have_text(doing)
        scrub_to(page, 12)
    scrub_to(page, 60)
    expect(page.locator("#fleet tbody tr").last).to_have_text("y2charging at C55 %")


def test_a_late_stop_says_why_and_a_click_jumps_to_the_start_of_its_wait(show):
    page = show()
    page.get_by_label("Late or unserved").check()
    row = page.locator("#missions tbody tr")
    cells = ["mT1T1 → D1", "y1", "0:00:000:00:40", "65 straffic 15 s", "▲ 25 s late"]
    expect(row.locator("td")).to_have_text(cells)
    scrub_to(page, 100)
    row.click()
    assert time_shown(page) == 0
    expect(page.locator(".detail dl")).to_have_text("the haul itself40 straffic15 sno truck10 s")
    page.get_by_role("button", name="served 0:01:05").click()
    assert time_shown(page) == 65


def test_timelines_show_work_stays_and_charge_and_a_click_seeks(show):
    page = show()
    assert {BLUE, GREEN} <= colours(picture(page, "#chart"))
    page.get_by_role("button", name="By door").click()
    assert {BLUE, RED} <= colours(picture(page, "#chart"))
    page.get_by_role("button", name="Batteries").click()
    assert BLUE not in colours(picture(page, "#chart"))
    page.locator("#chart").hover(position={"x": 80, "y": 75})
    expect(page.locator("#tooltip")).to_have_text("y2 at 0:00:00 50 %")
    page.locator("#chart").click()
    assert time_shown(page) == pytest.approx(55, abs=5)


def test_a_broken_rule_is_marked_where_it_happened(show):
    too_fast = (Action(Do.DRIVE, "b", "C", 3, 4),)
    page = show(plan=replace(RUN, trucks={**RUN.trucks, "y2": too_fast}))
    expect(page.locator("#verdict")).to_contain_text("1 fault")
    assert RED in colours_at(page, 300, 0)
    page.locator("#faults tbody tr", has_text="b → C: y2 takes 1 s").click()
    assert time_shown(page) == 3


EMPTY = {"load": "empty"}
LOADING = replace(
    SCENARIO,
    trailers=(Trailer("T1", "P1", attributes={"type": "dry", **EMPTY}),),
    missions=tuple(
        Mission(x, EMPTY, (Stop("D1", stay_s=30, sets={"load": "full"}),)) for x in "ab"
    ),
    rules=(SiteRule("no-empties", parse_formula("!at(it, dock)"), EMPTY),),
    spec=parse_formula("G[0,50] at(T1, P1) & F[0,1e9] !present(T1)"),
)
CHOSEN = replace(RUN, extra={"chosen": {"a": {"trailer": "T1", "at_s": 10}}})


def test_breaches_and_broken_formulas_are_listed_and_a_click_jumps_there(show):
    page = show(LOADING, CHOSEN)
    rows = page.locator("#breaches tbody tr")
    expect(rows.nth(0).locator("td")).to_have_text(
        ["0:00:11", "for good", "spec: r(T1, 50, P1)", "T1"]
    )
    expect(rows.nth(1).locator("td")).to_have_text(["0:01:05", "0:01:34", "no-empties", "T1"])
    for row, time_s in enumerate([11, 65, 110]):
        rows.nth(row).click()
        assert time_shown(page) == time_s
    assert (
        page.evaluate("async () => (await import('replay/player.js')).player.selection.trailer")
        == 0
    )


def test_a_trailer_shows_its_attributes_of_the_moment_and_what_it_was_chosen_for(show):
    page = show(LOADING, CHOSEN)
    for time_s, point, text in (
        (5, (0, 0), "T1: idle · type: dry · load: empty"),
        (27, (100, 100), "standing with T1 at a T1: waiting · type: dry · load: empty"),
        (100, (300, 100), "T1: idle · type: dry · load: full"),
    ):
        scrub_to(page, time_s)
        page.locator("#map").hover(position=dict(zip("xy", on_screen(page, *point), strict=True)))
        expect(page.locator("#tooltip")).to_contain_text(text)
    trailers = page.locator("#missions tbody td:first-child small")
    expect(trailers).to_have_text(["T1 for {load: empty} → D1", "none for {load: empty} → D1"])


def test_ids_stay_text(show):
    name = '</script><!--<b id="made">$styles & \u2028 é</b>'
    yard = Yard((Node(name, Kind.DOCK, 0, 0, labels=(name,)),), ())
    scenario = yards.scenario(
        yard, [yards.truck(name, name)], [Trailer(name, name)], [yards.mission(name, name)]
    )
    plan = Plan(Status.FINISHED, {name: (Action(Do.CHARGE, name, name, 0, 5),)})
    page = show(scenario, plan, title=name)
    visit_every_tab(page)
    page.locator("#map").hover(position=dict(zip("xy", on_screen(page, 0, 0), strict=True)))
    assert page.locator("#title").text_content() == name
    for part in ("#missions tbody", "#fleet tbody", "#faults tbody", "#tooltip"):
        assert name in page.locator(part).text_content()
    assert page.locator("#made").count() == 0


NONSENSE = {
    "ghost": RUN.trucks["y1"],
    "y1": (*RUN.trucks["y1"][::-1], Action(Do.DRIVE, "a", "nowhere", 1, 2)),
    "y2": (Action(Do.HITCH, "b", "b", 9, -3, "T9"), Action(Do.DRIVE, "b", "C", 0, float("inf"))),
}


@pytest.mark.parametrize(
    ("plan", "headline"),
    [
        (replace(RUN, status=Status.OPTIMAL), "✓ Optimal plan"),
        (Plan(Status.INFEASIBLE), "✕ Infeasible"),
        (
            Plan(Status.UNFINISHED, {"y1": RUN.trucks["y1"][:3]}),
            "✕ Unfinished run · no rule broken · 2 unserved",
        ),
        (Plan(Status.FINISHED, NONSENSE), "faults"),
    ],
)
def test_every_kind_of_plan_can_be_shown(show, plan, headline):
    events = (Breakdown(200, "y1"), CloseLane(20, ("b", "C"), 60), HoldDock(0, "D1", 5))
    page = show(replace(SCENARIO, events=events), plan)
    expect(page.locator("#verdict")).to_contain_text(headline)
    page.keyboard.press("End")
    visit_every_tab(page)
    page.locator("#missions tbody tr").first.dispatch_event("click")
    assert INK in colours(picture(page, "#map"))


PURPLE = (204, 121, 167)
DISTURBED = replace(
    SCENARIO,
    missions=(*SCENARIO.missions, yards.mission("T1", "P1", name="back")),
    events=(
        Breakdown(35, "y1", 10),
        CloseLane(20, ("b", "C"), 60),
        HoldDock(2, "D1", 20),
        Cancel(105, "back"),
    ),
)


def test_disturbances_are_listed_marked_and_explained(show):
    page = show(DISTURBED, link="#t=10&table=events&chart=doors")
    expect(page.locator("#events tbody tr")).to_have_text(
        [
            "0:00:020:00:22Door heldD1",
            "0:00:200:01:20Lane closedC \N{EN DASH} b",
            "0:00:350:00:45Broken downy1",
            "0:01:45\N{EN DASH}Cancelledback",
        ]
    )
    hover(page, 300, 100).to_have_text("D1: dock, door held until 0:00:22")
    page.locator("#chart").hover(position={"x": 200, "y": 30})
    expect(page.locator("#tooltip")).to_contain_text("door held until 0:00:22")
    page.get_by_role("button", name="By event").click()
    assert PURPLE in colours(picture(page, "#chart")) & colours(picture(page, "#marks"))
    page.locator("#events tr", has_text="Lane closed").click()
    assert time_shown(page) == 20
    hover(page, 300, 0).to_contain_text("lane closed until 0:01:20")


def test_a_cancelled_mission_stays_in_the_table_and_on_the_map(show):
    page = show(DISTURBED, link="#t=100")
    expect(page.locator("#missions tr", has_text="back")).to_contain_text("◆ cancelled")
    hover(page, 300, 100).to_contain_text("T1: waiting back to P1, cancelled at 0:01:45")
    scrub_to(page, 106)
    expect(page.locator("#tooltip")).to_contain_text("T1: idle")


FAULT = [{"truck": "y1", "at_s": 35, "fault": "flat tyre"}, {"truck": "y1", "at_s": 45}]


@pytest.mark.parametrize(
    ("scenario", "notes", "words"),
    [(DISTURBED, {}, "until 0:00:45, hauling"), (SCENARIO, {"faults": FAULT}, "45: flat tyre")],
)
def test_a_broken_truck_stays_where_it_broke(show, scenario, notes, words):
    page = show(scenario, replace(RUN, extra=notes), link="#truck=y1&follow=1")
    for time_s in (35, 44):
        scrub_to(page, time_s)
        assert of_map(page, "[map.view.x, map.view.y]") == [150, 50]
    hover(page, 150, 50).to_contain_text(words)


def test_an_unfinished_run_says_why_and_leaves_its_truck_on_the_lane(show):
    notes = {
        "stalled": "y1 has a flat tyre",
        "faults": FAULT[:1],
        "unfinished_actions": [{"truck": "y1", "do": "drive", "to": "b", "start_s": 30}],
    }
    plan = Plan(Status.UNFINISHED, {"y1": RUN.trucks["y1"][:3]}, extra=notes)
    page = show(plan=plan, link="#t=999&truck=y1&follow=1")
    expect(page.locator("#troubles")).to_have_text("Stalled: y1 has a flat tyre")
    assert of_map(page, "[map.view.x, map.view.y]") == [150, 50]


def test_a_range_begins_where_it_does_by_the_yards_clock(show):
    start = datetime(2026, 3, 29, 1, 59, tzinfo=ZoneInfo("Europe/Berlin"))
    span = {"from_s": 26, "until_s": 120, "trucks": {"y1": {"node": "a", "trailer": "T1"}}}
    plan = replace(RUN, trucks={"y1": RUN.trucks["y1"][3:]}, extra={"span": span})
    page = show(replace(SCENARIO, start=start), plan, link="#table=fleet")
    expect(page.locator("#clock")).to_have_text("01:59:26 / 03:01:00")
    expect(page.locator("#date")).to_contain_text("Sun, 29 Mar 2026")
    expect(page.locator("#fleet td").nth(1)).to_have_text("standing with T1 at a")


def test_the_managers_figures_have_a_tab(show):
    page = show(link="#table=answers")
    for text in ("Moves per truck-hour16.4", "Door use41 %", "the haul itself20 s", "10.0 kWh"):
        expect(page.locator("#answers")).to_contain_text(text)
