"""The replay page's controls, used in a real browser."""

from dataclasses import replace

import pytest

import yards
from replay_page import (
    SCENARIO,
    expect,
    next_frame,
    of_map,
    on_screen,
    scrub_to,
    time_shown,
)
from truck_fleet_planner.model.plan import Plan, Status


def test_it_plays_to_the_end_and_stops(show):
    page = show()
    page.get_by_label("Speed").select_option("300")
    page.get_by_role("button", name="Play").click()
    expect(page.locator("#clock")).to_have_text("0:01:50 / 0:01:50", timeout=60_000)
    expect(page.locator("#play")).to_have_text("Play")


def test_long_tables_are_paged_sorted_and_searched(show):
    missions = [yards.mission("T1", "parking", name=f"m{n:03}") for n in range(250)]
    page = show(replace(SCENARIO, missions=tuple(missions)))
    rows = page.locator("#missions tbody tr")
    page.get_by_role("button", name="Show more (50 left)").click()
    expect(rows).to_have_count(250)
    page.get_by_role("button", name="Mission", exact=True).click()
    expect(rows.first).to_contain_text("m249")
    page.get_by_label("Search").press_sequentially("M10")
    expect(rows).to_have_count(10)


def test_the_map_pans_and_zooms_by_pointer(show):
    page = show()
    x, y = on_screen(page, 100, 100)
    page.mouse.move(300, 300)
    page.mouse.down()
    page.mouse.move(340, 320)
    page.mouse.up()
    assert on_screen(page, 100, 100) == pytest.approx([x + 40, y + 20])
    page.mouse.wheel(0, -100)
    module = page.evaluate_handle("import('replay/replay-map.js')")
    page.wait_for_function("({ map: { view } }) => view.scale > view.fitScale", arg=module)
    page.get_by_role("button", name="Fit").click()
    assert on_screen(page, 100, 100) == pytest.approx([x, y])


def test_it_works_by_keyboard_alone(show):
    page = show(link="#t=20")
    for key, time_s in (("ArrowRight", 21), ("Shift+ArrowRight", 81), ("End", 110), ("Home", 0)):
        page.keyboard.press(key)
        assert time_shown(page) == time_s

    x, y = on_screen(page, 0, 0)
    page.keyboard.press("Tab")
    expect(page.locator("#play")).to_be_focused()
    for _ in range(3):
        page.keyboard.press("Tab")
    page.keyboard.press("n")
    expect(page.locator("#tooltip")).to_contain_text("y1 (100 %): driving a → P1")
    page.keyboard.press("ArrowLeft")
    assert on_screen(page, 0, 0) == pytest.approx([x + 60, y])
    page.keyboard.press("0")
    page.keyboard.press("+")
    assert on_screen(page, 0, 0)[0] < x

    page.keyboard.press("[")
    page.keyboard.press("Space")
    expect(page.locator("#play")).to_have_text("Pause")
    for _ in range(30):
        page.keyboard.press("Tab")
        if page.locator("#missions tbody button:focus").count():
            break
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    assert time_shown(page) == 95


def test_a_truck_is_found_and_followed_and_a_reload_keeps_it_all(show):
    page = show(link="#t=20&chart=doors")
    page.keyboard.press("/")
    page.keyboard.type("y1")
    page.keyboard.press("Enter")
    scrub_to(page, 40)
    page.wait_for_function("() => location.hash.includes('t=40')")
    for _ in range(2):
        assert of_map(page, "[map.view.x, map.view.y, map.following]") == [150, 50, True]
        expect(page.locator("#chart-tabs [aria-pressed=true]")).to_have_text("By door")
        expect(page.get_by_label("Search")).to_have_value("y1")
        page.reload()


def test_by_door_scrolls_to_the_door_and_long_ids_are_whole(show):
    doors = [f"Door_of_the_northern_cold_store_{n:02}" for n in range(40)]
    case = yards.scenario(
        " ".join(f"a-{door}" for door in doors),
        "y@a",
        f"T@{doors[-1]}",
        [yards.mission("T", doors[-1], name=f"load_at_{doors[-1]}")],
    )
    page = show(case, Plan(Status.FINISHED))
    button = page.locator("#missions tbody button")
    assert button.evaluate("(x) => x.scrollWidth <= x.clientWidth && x.offsetWidth < 400")
    button.click()
    page.get_by_role("button", name="By door").click()
    next_frame(page)
    height = page.locator("#chart").bounding_box()["height"]
    page.locator("#chart").hover(position={"x": 200, "y": height - 5})
    expect(page.locator("#tooltip")).to_contain_text(f"{doors[-1]} at 0:00:00")
    short = page.evaluate(
        "async (id) => (await import('replay/symbols.js'))"
        ".shortened(document.createElement('canvas').getContext('2d'), id, 70)",
        doors[-1],
    )
    assert (short[:3], short[-5:], "…" in short) == ("Doo", "re_39", True)


SCREENS = [{"width": x, "height": y} for x, y in ((390, 844), (844, 390), (820, 1180))]


@pytest.mark.parametrize("show", SCREENS, indirect=True)
def test_it_works_by_touch(show):
    page = show()
    for part in ("#play", "#map", "#scrubber"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
    assert page.locator("#scrubber").bounding_box()["width"] > 300
    x, y = on_screen(page, 200, 0)
    page.locator("#map").tap(position={"x": x, "y": y})
    expect(page.locator("#tooltip")).to_contain_text("y2 (50 %)")

    touch = page.context.new_cdp_session(page)
    for kind, apart in (("touchStart", 40), ("touchMove", 50), ("touchMove", 60), ("touchEnd", 0)):
        points = [{"x": 150 + way * apart, "y": 180, "id": way + 1} for way in (-1, 1) if apart]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    assert of_map(page, "map.view.scale / map.view.fitScale") == pytest.approx(1.5)
