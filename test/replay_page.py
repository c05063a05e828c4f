"""A small run, and ways to look at its replay page in a real browser."""

from io import BytesIO

import pytest
from PIL import Image

import yards
from truck_fleet_planner.model.missions import Stop
from truck_fleet_planner.model.plan import Action, Do, Plan, Status
from truck_fleet_planner.model.scenario import Handling

expect = pytest.importorskip("playwright.sync_api").expect
from benchmarks.browser import next_frame, scrub_to  # noqa: E402, F401

INK, BLUE, GREEN, RED = (23, 32, 43), (0, 114, 178), (0, 158, 115), (213, 94, 0)

# The nodes zigzag: P1 (0, 0), a (100, 100), b (200, 0), D1 (300, 100), C (400, 0).
SCENARIO = yards.scenario(
    yards.yard("P1-a-b-D1 b-C", length_m=100),
    [yards.truck("y1", "a"), yards.truck("y2", "b", soc=0.5)],
    "T1@P1",
    [yards.mission("T1", Stop("D1", latest_s=40, stay_s=30), "dock")],
    handling=Handling(hitch_s=5, unhitch_s=5),
)
RUN = Plan(
    Status.FINISHED,
    {
        "y1": (
            Action(Do.DRIVE, "a", "P1", 0, 10),
            Action(Do.HITCH, "P1", "P1", 10, 15, "T1"),
            Action(Do.DRIVE, "P1", "a", 15, 25),
            Action(Do.DRIVE, "a", "b", 30, 50),
            Action(Do.DRIVE, "b", "D1", 50, 60),
            Action(Do.UNHITCH, "D1", "D1", 60, 65, "T1"),
        ),
        "y2": (Action(Do.DRIVE, "b", "C", 0, 10), Action(Do.CHARGE, "C", "C", 10, 110)),
    },
)


def on_screen(page, x, y):
    return page.evaluate(
        "async (point) => (await import('replay/replay-map.js')).map.view.toScreen(point)",
        {"x": x, "y": y},
    )


def picture(page, selector):
    next_frame(page)
    return Image.open(BytesIO(page.locator(selector).screenshot())).convert("RGB")


def colours(image):
    return {colour for _, colour in image.getcolors(1 << 24)}


def colours_at(page, x, y):
    left, top = on_screen(page, x, y)
    return colours(picture(page, "#map").crop((left - 7, top - 7, left + 7, top + 7)))


def time_shown(page):
    next_frame(page)
    return float(page.locator("#scrubber").input_value())


def visit_every_tab(page):
    for tab in page.locator("[data-tab]").all():
        tab.dispatch_event("click")
        next_frame(page)


def of_map(page, expression):
    next_frame(page)
    return page.evaluate(f"import('replay/replay-map.js').then(({{ map }}) => {expression})")


def hover(page, x, y):
    page.locator("#map").hover(position=dict(zip("xy", on_screen(page, x, y), strict=True)))
    return expect(page.locator("#tooltip"))
