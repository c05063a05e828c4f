"""Orders keep to the version and the factsheet of their vehicle."""

import json
from dataclasses import replace

import pytest

from truck_fleet_planner.model.yard import Lane
from truck_fleet_planner.vda5050.settings import Address, VehicleSettings, parse_vehicles
from truck_fleet_planner.vda5050.topics import Topics
from vda5050.routes import YARD
from vda5050.scripted import ACTIONS, factsheet

LONG = "C a P1 b c P2 hitch"


def parameters(script):
    (action,) = script.orders[-1]["nodes"][-1]["actions"]
    return {each["key"]: each["value"] for each in action["actionParameters"]}


@pytest.mark.parametrize(
    ("entry", "settings", "topics"),
    [
        ("", {"version": "2.0.0", "interface": "uagv"}, {"uagv/v2": "2.0.0"}),
        ("@3.0.0", {"version": "2.1.0"}, {"vda5050/v3": "3.0.0", "uagv/v3": "3.0.0"}),
        ("", {"interface": "yard"}, {"yard/v2": "2.1.0", "yard/v3": "3.0.0"}),
    ],
)
def test_version_and_interface_may_be_given(entry, settings, topics):
    (address,) = parse_vehicles([f"y1=acme/1{entry}"], ["y1"]).values()
    found = Topics(address, VehicleSettings(**settings)).versions
    assert found == {f"{prefix}/acme/1": version for prefix, version in topics.items()}


def test_a_header_tells_2_0_from_2_1():
    topics = Topics(Address("acme", "1"), VehicleSettings())
    topics.settle("uagv/v2/acme/1", "2.0.0")
    assert topics.version == "2.0.0"


def test_a_factsheet_is_asked_for_and_a_vehicle_without_one_works_with_a_warning(start):
    script = start(sheet=None)
    script.route("a P1")
    assert (script.instants("factsheetRequest"), script.orders) == (["factsheetRequest"], [])
    script.wait(2)
    script.drive()
    script.wait(10)
    assert script.failures == [""]
    assert script.warnings == ["sends no factsheet, so its limits are not known"]


def test_an_unreadable_factsheet_is_a_warning_with_the_place(start):
    script = start()
    payload = json.dumps({"protocolLimits": {"timing": {"minOrderInterval": "soon"}}})
    script.vehicle.client.publish(f"{script.vehicle.prefix}/factsheet", payload)
    script.route("a P1")
    assert "protocolLimits.timing.minOrderInterval" in script.warnings[0]
    assert script.orders


def test_optional_fields_that_are_not_listed_are_not_sent(start):
    script = start(sheet=factsheet(fields=["edges.length"]))
    script.route("a P1")
    (edge,), nodes = script.orders[0]["edges"], script.orders[0]["nodes"]
    required = {"edgeId", "sequenceId", "released", "actions", "startNodeId", "endNodeId"}
    assert edge.keys() - required == {"length"}
    assert all(node["nodePosition"].keys() == {"x", "y", "mapId"} for node in nodes)
    assert script.warnings == ["takes no speed limits, by its factsheet"]


def test_without_deviations_an_order_starts_where_the_vehicle_stopped(start):
    script = start(sheet=factsheet(fields=[]))
    script.route("a P1 b")
    script.say(driving=True, agvPosition=script.vehicle.state["agvPosition"] | {"x": 27})
    script.route("a P1 b", released=1)
    assert [node["nodePosition"]["x"] for node in script.orders[-1]["nodes"]] == [27, 40, 60]
    script.drive()
    assert script.failures == [""]


@pytest.mark.parametrize(
    "limits",
    [
        {"arrays": {"order.nodes": 3}},
        {"arrays": {"order.edges": 2}},
        {"arrays": {"state.nodeStates": 2}},
        {"arrays": {"state.edgeStates": 3}},
        {"strings": {"msgLen": 2400}},
    ],
)
def test_a_long_leg_goes_in_pieces_that_fit(start, limits):
    script = start(at="C", sheet=factsheet(**limits))
    script.route(LONG)
    for _ in range(5):
        for key in ("nodeStates", "edgeStates"):
            assert len(script.vehicle.state[key]) <= limits.get("arrays", {}).get(f"state.{key}", 9)
        script.drive()
    script.act("FINISHED", loads=[{"loadId": "T1"}])
    script.wait(10)
    assert script.failures == [""] * 6
    assert len({order["orderId"] for order in script.orders}) == 1 < len(script.orders)
    if "strings" in limits:
        assert all(len(json.dumps(order)) <= 2400 for order in script.orders)
    if "order" in str(limits):
        assert max(len(order["edges"]) for order in script.orders) == 2


def test_orders_and_their_repeats_keep_their_distance_and_their_words(start):
    script = start(sheet=factsheet(timing={"minOrderInterval": 3}))
    script.route("a P1 b c", released=1)
    script.vehicle.ignores = {"order"}
    script.route("a P1 b c", released=2)
    counts = []
    for _ in range(6):
        script.wait(1)
        counts.append(len(script.orders))
    assert counts == [1, 1, 2, 2, 2, 3]
    first, update, repeat = (order["nodes"] for order in script.orders)
    assert (update, update[0]) == (repeat, first[1])


def test_the_bridges_own_ids_are_made_to_fit(start):
    script = start(sheet=factsheet(strings={"idLen": 8, "loadIdLen": 1}))
    script.route("a P1 hitch")
    script.route("a P1 hitch", released=0)
    order, instant = script.orders[0], script.vehicle.heard[-1][1]["actions"][0]
    ids = (order["orderId"], order["nodes"][1]["actions"][0]["actionId"], instant["actionId"])
    assert all(len(each) <= 8 and each.isdecimal() for each in ids)
    assert "loadId" not in parameters(script)


def test_action_parameters_are_those_listed_with_the_only_load_type(start):
    sets = {"loadSets": [{"setName": "all", "loadType": "SEMI"}]}
    actions = ACTIONS | {"pick": ("stationType", "loadType", "loadId!", "height")}
    arrays = {"actions.actionsParameters": 3}
    script = start(sheet=factsheet(actions=actions, arrays=arrays, loadSpecification=sets))
    script.route("a P1 hitch")
    assert parameters(script) == {"loadId": "T1", "stationType": "floor", "loadType": "SEMI"}


@pytest.mark.parametrize(
    ("sheet", "fault"),
    [
        ({"required": ["edges.direction"]}, "requires order.edges.direction, which is not sent"),
        ({"actions": ACTIONS | {"pick": ["lhd!"]}}, "requires lhd for pick, which is not sent"),
        ({"actions": {"drop": ()}}, "has no pick on a node"),
        ({"strings": {"idNumericalOnly": True}}, "does not allow the node id 'a'"),
        ({"arrays": {"order.nodes": 1}}, "allows no order as long as the drive from a to P1"),
    ],
)
def test_what_the_factsheet_rules_out_is_a_fault(start, sheet, fault):
    script = start(sheet=factsheet(**sheet))
    script.route("a P1 hitch")
    assert (script.fault, script.orders) == (f"its factsheet {fault}", [])


def test_a_vehicle_that_takes_no_state_request_is_given_its_own_interval(start):
    sheet = factsheet(actions={"cancelOrder": ()}, timing={"defaultStateInterval": 60})
    script = start(sheet=sheet)
    script.route("a P1")
    script.wait(70, reports=False)
    assert script.fault == ""
    script.wait(10, reports=False)
    assert (script.fault, script.instants()) == ("does not answer", [])


def test_a_route_waits_for_the_edited_map_that_it_needs(start):
    script = start()
    script.route("a P2")
    assert script.fault == "the bridge's scenario has no lane a to P2"
    script.fleet.learn_map(replace(YARD, lanes=(*YARD.lanes, Lane("a", "P2", 80.0, 5.0))))
    script.exchange()
    script.drive()
    assert (script.fault, script.failures) == ("", [""])
