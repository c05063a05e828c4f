"""The driver's page at phone size, in a real browser against a real server."""

import pytest

from consoles import PHONE, browser_fixture, expect, new_console_fixture  # noqa: F401
from served import MIXED, free_port, haul
from truck_fleet_planner.web.settings import HttpSettings

from benchmarks.browser import find_chromium  # isort: skip

pytestmark = pytest.mark.skipif(not find_chromium(), reason="Chromium is not on PATH")
LOSE_THE_FIRST_ANSWER = """() => {
  const send = fetch;
  window.answers = [];
  window.fetch = async (path, options) => {
    const answer = await send(path, options);
    if (!(path.endsWith("/reports") && answer.ok)) return answer;
    if (answers.push((await answer.clone().json()).code) === 1) throw new TypeError("lost");
    return answer;
  };
}"""


@pytest.fixture
def served(serve):
    return serve(yard=MIXED)


def says(phone, text):
    expect(phone.page.get_by_role("heading")).to_have_text(text)


def on_duty(served, new_console):
    phone = new_console(**PHONE)
    phone.page.goto(served("POST /drivers/y1/link").json()["url"])
    phone.button("Start work").tap()
    says(phone, "No job now")
    served("POST /missions", haul())
    served.pass_time(2)
    says(phone, "Fetch T1 from slot P1")
    return phone


def reports(served):
    changes = reversed(served("GET /changes").json()["items"])
    return [x["details"]["event"] for x in changes if x["command"] == "ReportJob"]


def test_a_driver_does_a_job_corrects_one_declines_one_and_takes_a_break(served, new_console):
    phone = on_duty(served, new_console)
    expect(phone.page.get_by_text("Break at 08:00 until 08:30")).to_be_visible()
    for button in phone.page.get_by_role("button").all():
        box = button.bounding_box()
        assert box["height"] >= 64
        assert box["y"] + box["height"] <= PHONE["viewport"]["height"]
    phone.button("Hitched").tap()
    phone.button("Dropped at D1").tap()
    says(phone, "No job now")
    served("POST /missions", haul("m2", "T2", "D2"))
    served.pass_time(30)
    phone.button("It is somewhere else").tap()
    phone.button("P3").tap()
    assert served("GET /missions/m1").json()["phase"] == "done"
    phone.button("It is at P3").tap()
    says(phone, "Fetch T2 from slot P3")
    phone.button("Cannot do it").tap()
    phone.button("Trailer is damaged").tap()
    phone.button("Take a break").tap()
    phone.button("I am back").tap()
    expect(phone.button("Take a break")).to_be_enabled()
    assert reports(served) == ["hitched", "dropped", "found", "declined"]


def test_taps_without_signal_outlast_a_reload_and_count_once(serve, new_console):
    http = HttpSettings(port=free_port())
    # The browser's own offline mode leaks past a service worker, so the server goes away too.
    with serve(yard=MIXED, http=http) as before:
        phone = on_duty(before, new_console)
        page = phone.page
        page.evaluate("navigator.serviceWorker.ready.then(() => {})")
        page.context.set_offline(True)
    phone.button("Hitched").tap()
    page.reload()
    says(phone, "Take T1 to door D1")
    expect(page.get_by_role("alert")).to_contain_text("1 tap kept")
    phone.button("Dropped at D1").tap()
    expect(page.get_by_role("alert")).to_contain_text("2 taps kept")
    page.evaluate(LOSE_THE_FIRST_ANSWER)
    served = serve(yard=MIXED, http=http)
    served.now_s = before.now_s
    page.context.set_offline(False)
    expect(page.get_by_role("alert")).to_have_count(0)
    assert page.evaluate("answers") == ["done", "repeated", "done"]
    served.pass_time(30)
    assert reports(served) == ["hitched", "dropped"]
    assert served("GET /missions/m1").json()["phase"] == "done"


def test_a_road_truck_is_checked_in_called_to_its_door_and_shown_out(served, new_console):
    console = new_console().sign_in(f"{served.url}/#gate", served.tokens["operator"])
    console.button("Check in").click()
    console.submit({"Road truck": "R1", "Goes to": "D2", "Stays, in minutes": "2"})
    console.button("Show the code").click()
    expect(console.dialog.get_by_alt_text("QR code")).to_be_visible()
    phone = new_console(**PHONE)
    phone.page.goto(console.dialog.get_by_label("Link", exact=True).input_value())
    console.button("Close").click()
    served.pass_time(2)
    says(phone, "Drive to door D2")
    phone.button("I am setting off").tap()
    expect(console.row("R1")).to_contain_text("drives to D2")
    served.pass_time(3)
    expect(phone.page.get_by_text("Way: a → b → D2")).to_be_visible()
    console.find("R1")
    console.command("Confirm arrival")
    served.pass_time(30)
    says(phone, "Stay at door D2")
    served.pass_time(120)
    says(phone, "Drive to exit O")
    phone.button("I am setting off").tap()
    phone.button("I am at the exit").tap()
    expect(console.board).not_to_contain_text("to O")
    served.pass_time(30)
    says(phone, "Your visit is over")
    expect(console.row("R1")).to_have_count(0)


def test_the_warning_of_a_driver_who_has_not_signed_on_offers_what_it_advises(served, new_console):
    console = new_console().sign_in(served.url, served.tokens["operator"])
    expect(console.button("QR code", console.alarms)).to_be_visible()
    console.command("Off duty", within=console.alarms)
    expect(console.alarms).to_contain_text("No alarms")
    expect(console.page.locator(".fleet .alarm")).to_have_count(0)
