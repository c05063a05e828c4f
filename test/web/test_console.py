"""The console, used in a real browser against a real server and simulated trucks."""

import re
from dataclasses import replace

import pytest

import yards
from consoles import TABLET, browser_fixture, new_console_fixture  # noqa: F401
from served import YARD, Served, free_port, haul
from truck_fleet_planner.dispatch.commands import ExpectTrailer, SubmitMission
from truck_fleet_planner.dispatch.storage.tokens import Role, Tokens
from truck_fleet_planner.model.events import Breakdown
from truck_fleet_planner.model.fleet import Trailer
from truck_fleet_planner.web.settings import HttpSettings

expect = pytest.importorskip("playwright.sync_api").expect
from benchmarks.browser import find_chromium, next_frame  # noqa: E402
from benchmarks.serving import ServedYard  # noqa: E402

pytestmark = pytest.mark.skipif(not find_chromium(), reason="Chromium is not on PATH")


@pytest.fixture
def console(served, new_console):
    return new_console().sign_in(served.url, served.tokens["operator"])


def test_serves_link_signs_in_and_the_map_moves_with_the_trucks(ros_node, new_console, tmp_path):
    with ServedYard(YARD, tmp_path, speed=1) as yard:
        console = new_console()
        yard.sign_in(page := console.page)
        assert "code" not in page.url
        console.command("New mission", {"Trailer": "T1", "To": "D1", "Mission id": "m1"}, page)
        expect(page.locator(".fleet")).to_contain_text(re.compile("(fetches|hauls) T1 .* D1"))
        page.wait_for_function(
            "() => (window.seen ??= new Set()).add(map.toDataURL()).size > 8", polling=30
        )
        console.find("T1")
        expect(console.details).to_contain_text("AtD1")
        page.reload()
        console.button("Ended 1").click()
        expect(console.row("m1")).to_contain_text("done")
        page.once("dialog", lambda question: question.accept())
        console.button("Sign out").click()
        page.goto(yard.link)
        expect(page.get_by_role("alert")).to_contain_text("link has been used")


def test_a_mission_is_made_changed_released_and_cancelled(served, console):
    console.button("New mission").click()
    console.dialog.get_by_label("Stays until").check()
    console.submit({"Trailer": "load=full", "To": "D9", "Due by": "06:30", "Mission id": "m1"})
    expect(console.dialog.get_by_role("alert")).to_contain_text("stop 1, “To”: there is no place")
    console.dialog.get_by_label("To", exact=True).fill("D1")
    console.button("Add a stop").click()
    console.submit({"To": "parking", "Due by": "07:00:30", "Stay (min)": "5", "Then set": "a=b"})
    expect(console.row("m1")).to_contain_text("06:30")
    mission = served.items("missions")["m1"]
    assert mission["trailer"] == {"load": "full"}
    assert [(x["latest_s"], x["stay_s"], x["until_released"]) for x in mission["stops"]] == [
        (1800, 0, True),
        (3630, 300, False),
    ]

    console.row("m1").get_by_role("button", name="m1").click()
    console.command("Priority or deadline", {"Priority": "3", "New deadline": "06:45"})
    expect(console.details).to_contain_text("due 06:45")
    served.pass_time(30)
    expect(console.row("m1")).to_contain_text("D1 has not released T1")
    console.command("Change stops", {"To": "P3"})
    mission = served.items("missions")["m1"]
    changed = [mission["stops"][1][key] for key in ("to", "latest_s", "sets")]
    assert (mission["priority"], changed) == (3, ["P3", 3630, {"a": "b"}])

    console.button("Doors").click()
    expect(console.board.locator(".door").first).to_contain_text("to release")
    console.command("Release", within=console.board)
    assert served.items("missions")["m1"]["stops_done"] == 1
    console.button("Figures").click()
    expect(console.board.locator(".tiles")).to_contain_text("1 move")
    expect(console.board).to_contain_text("The haul itself")
    console.command("Cancel mission")
    expect(console.details.locator(".title")).to_contain_text("cancelled")
    expect(console.details.locator(".commands")).to_have_count(0)

    console.button("Log").click()
    expect(console.board.locator("tbody tr").first).to_have_text("06:00:30operatorCancelled m1")
    expect(console.board).to_contain_text("Changed m1: priority 3, due 06:45")


def test_each_other_command_is_on_its_object(served, console):
    page = console.page
    console.command("Pause fleet", within=page)
    expect(console.banner).to_contain_text("paused")
    console.find("lane a b")
    console.command("Close lane")
    console.find("D2")
    console.command("Hold door")
    console.find("y1")
    console.command("Take out of service")
    yard = served("GET /yard").json()
    assert (yard["paused"], yard["closed_lanes"], yard["held_doors"]) == (
        True,
        [["a", "b"]],
        ["D2"],
    )
    assert not served.items("trucks")["y1"]["in_service"]
    console.command("Put in service")
    page.keyboard.press("Escape")
    for lift in ("Open lane", "Lift hold", "Resume fleet"):
        console.command(lift, within=page)
    expect(page.locator(".closures li, #console .banner")).to_have_count(0)

    console.find("load=full")
    console.button("Correct place").click()
    console.submit({"T1 really stands at": "P2"})
    expect(console.dialog.get_by_role("alert")).to_contain_text("T2")
    console.submit({"T2 really stands at": "P1"})
    expect(console.details).to_contain_text("AtP2")
    console.command("Remove trailer")
    expect(console.details).to_contain_text("not in the yard")
    console.button("Trailers").click()
    fields = {"Trailer": "T3", "Enters at": "I", "Attributes": "type=reefer"}
    console.command("Announce trailer", fields, console.board)
    console.command("Expect trailer", {"Trailer": "T4"}, console.board)
    served.pass_time(120)
    expect(console.row("T3")).to_contain_text("2 mintype reefer")
    assert served("POST /missions", haul(trailer="T4")).status_code == 201

    console.button("Rules").click()
    console.button("Add rule").click()
    console.submit({"Rule id": "r", "For each trailer with": "*", "Always": "!at(it, P1"})
    expect(console.dialog.get_by_role("alert")).to_contain_text("Refused")
    console.submit({"Always": "!at(it, P1)"})
    expect(console.row("r")).to_be_visible()
    served.pass_time(3)
    expect(console.alarms).to_contain_text("breached for T2 since 06:02")
    console.command("Withdraw rule", within=console.alarms)
    expect(console.row("r")).to_contain_text("withdrawn")


def test_alarms_lead_with_the_worst_and_have_their_commands(tmp_path, new_console):
    with Served(tmp_path / "yard.db", replace(YARD, events=(Breakdown(70, "y1"),))) as served:
        console = new_console().sign_in(served.url, served.tokens["operator"])
        expect(console.alarms).to_contain_text("No alarms")
        served("PATCH /doors/D1", {"held": True})
        served("POST /missions", haul(latest_s=1))
        served.pass_time(10)
        expect(console.row("m1")).to_contain_text("06:00+1 minD1 is held")
        console.command("Lift the hold on D1", within=console.alarms.locator("li.warn"))
        served("POST /missions", haul("m2", "T2", "D2", earliest_s=600))
        expect(console.row("m2")).to_contain_text("not ready until 06:10")
        served("PATCH /missions/m2", {"latest_s": 1})
        served.pass_time(65)
        expect(console.alarms.locator("h3")).to_have_text(["faulty1", "latem2"])
        assert served.items("missions")["m1"]["late_by_s"]  # It is over, so it is not counted.
        expect(console.page.locator(".counts")).to_contain_text("Open missions1Late1")
        expect(console.alarms).to_contain_text("To do: Repair it.")
        expect(console.page).to_have_title("(2) Yard console")
        console.command("Take out of service", within=console.alarms)
        assert not served.items("trucks")["y1"]["in_service"]


def test_a_role_sees_only_its_commands_and_a_revoked_token_nothing(served, new_console):
    console = new_console().sign_in(served.url, "yard_0")
    expect(console.page.get_by_role("alert")).to_contain_text("unknown or revoked")
    for role, offered in (("system", ["Bring a trailer"]), ("viewer", [])):
        console.sign_in(served.url, served.tokens[role]).find("D1")
        expect(console.details).to_contain_text("D1")
        expect(console.details.locator(".commands button")).to_have_text(offered)
        assert console.button("New mission").count() == len(offered)
        assert console.button("Pause fleet").count() == 0
        with Tokens(served.state) as tokens:
            tokens.revoke(role)
        expect(console.page.get_by_role("alert")).to_contain_text("revoked")


def test_a_command_whose_answer_is_lost_is_carried_out_once(served, console):
    def lose_the_answer(route):
        route.fetch()
        route.abort()

    console.page.route("**/commands", lose_the_answer, times=1)
    console.button("Trailers").click()
    console.button("Announce trailer").click()
    console.dialog.get_by_label("later visit").check()
    console.submit({"Trailer": "T1", "Enters at": "I"})
    expect(console.dialog.get_by_role("alert")).to_contain_text("Not confirmed")
    console.submit()
    expect(console.dialog).to_have_count(0)
    assert [x["command"] for x in served("GET /changes").json()["items"]] == ["AnnounceTrailer"]


def test_it_shows_silence_and_loss_and_follows_a_restart_and_an_edit(tmp_path, new_console):
    state, http = tmp_path / "yard.db", HttpSettings(port=free_port())
    with Tokens(state) as tokens:
        token = tokens.add("wall", Role.OPERATOR)
    with Served(state, http=http) as served:
        console = new_console().sign_in(served.url, token)
        console.page.evaluate("window.unreloaded = true")
        console.button("New mission").click()
        console.dialog.get_by_label("Trailer", exact=True).fill("T1")
        served.running.clear()
        expect(console.banner).to_contain_text("The planner is silent")
        served.running.set()
        expect(console.banner).to_have_count(0)
    expect(console.banner).to_contain_text("Connection lostThis is the yard at 06:00:00")
    expect(console.alarms).to_have_text("Alarms unknown")
    expect(console.page.locator(".commands :enabled, dialog .primary:enabled")).to_have_count(0)

    with Served(state, http=http) as served:
        expect(console.banner).to_have_count(0)
        edited = served("GET /scenario").json()
        edited["yard"]["nodes"].append({"id": "D3", "kind": "dock", "x": 50, "y": 40})
        edited["yard"]["lanes"].append({"from": "c", "to": "D3"})
        edited["trucks"].append(edited["trucks"][0] | {"id": "y2", "at": "P3"})
        assert "add node D3" in served("PUT /scenario", edited).text
        console.submit({"To": "D3", "Mission id": "m1"})
        expect(console.row("m1")).to_contain_text("T1")
        console.button("Doors").click()
        console.button("D3").click()
        expect(console.details).to_contain_text("c – D3")  # noqa: RUF001
        console.find("y2")
        expect(console.details).to_contain_text("Last atP3")
        assert console.page.evaluate("unreloaded")


def test_a_users_text_stays_text(served, console):
    name = '<img src=x onerror=alert(1)>/"&amp;'
    trailer = {"id": name, "at": "I", "attributes": {"<b>": "<i>"}}
    served("POST /trailers", trailer).raise_for_status()
    served("POST /missions", haul(name, name, latest_s=0)).raise_for_status()
    served.pass_time(1)
    expect(console.alarms).to_contain_text(name)
    for screen in ("Missions", "Trailers", "Log"):
        console.button(screen).click()
        expect(console.board).to_contain_text(name)
    console.find(f"mission {name}")
    console.command("Cancel mission")
    expect(console.page.locator(".notice")).to_contain_text(name)
    assert console.page.locator("img[src=x], i").count() == 0


def test_the_keyboard_alone_is_enough(served, console):
    page, focus = console.page, console.page.locator(":focus")

    def press(keys):
        for key in keys.split():
            page.keyboard.press(key)

    expect(console.alarms).to_be_visible()
    press("/ D Enter")
    expect(console.details).to_be_focused()
    press("Tab Tab Enter Tab Enter")
    expect(focus).to_have_text("Lift hold")
    assert served("GET /yard").json()["held_doors"] == ["D1"]
    press("Enter Escape")
    expect(console.dialog).to_have_count(0)
    press("3")
    expect(console.row("T1")).to_be_visible()
    for _ in range(20):
        press("Tab")
        if focus.all_inner_texts() == ["T1"]:
            break
    expect(focus).to_have_text("T1")
    press("ArrowDown Enter")
    expect(console.details.locator("h2")).to_have_text("trailer T2")
    press("Escape")
    expect(focus).to_have_text("T2")


def test_a_tablet_has_it_all_on_one_screen_and_works_by_touch(served, new_console):
    console = new_console(**TABLET).sign_in(served.url, served.tokens["operator"])
    page = console.page
    for part in ("#alarms", "#map", "#board", "#tab-Log"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
    next_frame(page)
    map_box = page.locator("#map").bounding_box()
    page.locator("#map").tap(position={"x": map_box["width"] / 2, "y": map_box["height"] / 2})
    expect(console.details).to_be_visible()
    console.button("Doors").tap()
    console.board.locator(".door").last.tap()
    assert console.button("Hold door").bounding_box()["height"] >= 40
    console.button("Hold door").tap()
    console.button("Hold door", console.dialog).tap()
    expect(console.board.locator(".door").last).to_contain_text("held")


def test_a_thousand_missions_and_trailers_are_a_page_at_a_time(tmp_path, new_console):
    names = [f"T{number}" for number in range(1000)]
    layout = yards.yard("C-a-P1 a-D1", capacity={"P1": 1000})
    yard = yards.scenario(layout, "y1@C", [Trailer(name, "P1") for name in names])
    with Served(tmp_path / "yard.db", yard) as served:
        served.service.submit(ExpectTrailer("X"))
        missions = (yards.mission("X", "D1", name=f"m{name}") for name in names)
        for reply in [served.service.submit(SubmitMission(each)) for each in missions]:
            assert reply.result().accepted
        console = new_console().sign_in(served.url, served.tokens["viewer"])
        expect(console.button("Open 1000")).to_be_visible()
        assert console.page.locator("*").count() < 1500
        console.button("Trailers").click()
        for _ in range(2):
            console.button("trailer", console.board).click()
        console.button("Next page").click()
        expect(console.board.locator("td.name").first).to_have_text("T949")
        console.board.get_by_label("Filter").fill("t77 parked")
        expect(console.board.locator("tbody tr")).to_have_count(11)
