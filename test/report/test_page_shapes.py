"""The map keeps to the shapes of lanes."""

from dataclasses import replace

from replay_page import INK, RED, SCENARIO, colours_at, of_map, scrub_to
from truck_fleet_planner.model.events import CloseLane

SKY = (86, 180, 233)
SHAPES = {("a", "b"): ((200, 100),), ("b", "D1"): ((300, 0),)}


def test_closures_and_ways_ahead_follow_the_bends(show):
    lanes = [replace(x, shape=SHAPES.get((x.source, x.target), ())) for x in SCENARIO.yard.lanes]
    yard = replace(SCENARIO.yard, lanes=tuple(lanes))
    page = show(replace(SCENARIO, yard=yard, events=(CloseLane(70, ("b", "a")),)))
    scrub_to(page, 32)
    page.evaluate("import('replay/player.js').then(({ player }) => player.select({ truck: 0 }))")
    assert of_map(page, "map.selected.id") == "y1"
    assert SKY in colours_at(page, 200, 60) & colours_at(page, 300, 40)
    assert SKY not in colours_at(page, 250, 50)
    scrub_to(page, 80)
    assert RED in colours_at(page, 200, 60)
    assert INK in colours_at(page, 200, 100)
    assert RED not in colours_at(page, 150, 50)
