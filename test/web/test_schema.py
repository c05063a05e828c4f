"""Requests drawn from /openapi.json, and ones that ignore it, get answers that it describes."""

from urllib.parse import quote

import jsonschema
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from hypothesis_jsonschema import from_schema

from served import MIXED, YARD, Served, haul
from truck_fleet_planner.dispatch.storage.command_rows import COMMANDS

WORDS = st.sampled_from(
    [
        *YARD.yard.node,
        *("T1", "T2", "y1", "m1", "dock", "r", "F[0,50] at(T1, D1)", "!at(it, D2)"),
        *("2026-03-02T07:00Z", "9999-12-31T23:59:59-23:59", "0001-01-01T00:00+23:59", "07:30"),
        *("", "\0", "\ud800", "<b>", "a/b", "1e999"),
    ]
)
NUMBERS = st.sampled_from([0, 1, -1, 0.5, 1e15, 10**30, float("nan"), float("inf")])
JUNK = st.recursive(
    st.none() | st.booleans() | NUMBERS | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=4,
)
SLOW = ("/api/v1/events", "/api/v1/export", "/api/v1/figures")
"""These stream or start a process for each valid request."""
EXAMPLES = {
    "submit_mission": haul("m2", latest_s=90, earliest_iso="2026-03-02T06:00Z", sets={"a": "b"}),
    "change_mission": {"priority": 2, "stop": 0, "latest_s": 50, "stops": [{"to": "D2"}]},
    "submit_formula": {"id": "f", "spec": "F[0,50] at(T2, D2)"},
    "add_rule": {"id": "r", "each": {"load": "full"}, "always": "!at(it, D2)"},
    "announce_trailer": {"id": "T3", "at": "I", "attributes": {"a": "b"}, "returning": True},
    "check_in": {"id": "R1", "visit": "v1", "at": "I", "to": "dock", "stay_s": 60},
    "report_job": {"job": 1, "event": "dropped", "at": "P3", "reason": ""},
    "correct_trailers": {"places": {"T2": "P3"}},
    "set_lane": {"from": "a", "to": "b", "closed": True},
    "send_command": {
        "command": "SubmitMission",
        "mission": haul("m3", latest_s="07:30"),
        "key": "k",
    },
}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with Served(tmp_path_factory.mktemp("schema") / "yard.db", MIXED, burst=1e9) as served:
        served("POST /drivers/y1/duty", {"on_duty": True})
        served("POST /missions", haul(until_released=True))
        yield served


def inlined(schema, components):
    if isinstance(schema, list):
        return [inlined(each, components) for each in schema]
    if not isinstance(schema, dict):
        return schema
    if "$ref" in schema:
        return inlined(components[schema["$ref"].rpartition("/")[2]], components)
    return {key: inlined(value, components) for key, value in schema.items()}


def spoilt(value):
    """Draw the value with one part of it replaced."""
    if not (value and isinstance(value, dict | list)):
        return WORDS | NUMBERS | JUNK

    def replaced(key):
        def put(part):
            copy = value.copy()
            copy[key] = part
            return copy

        return spoilt(value[key]).map(put)

    keys = list(value) if isinstance(value, dict) else range(len(value))
    return st.sampled_from(keys).flatmap(replaced)


def exercise(served, method, path, about):
    bodies = st.none()
    if content := about.get("requestBody", {}).get("content"):
        described = from_schema(content["application/json"]["schema"])
        example = EXAMPLES.get(about["operationId"])
        example = served("GET /scenario").json() if method == "put" else example
        bodies = described | JUNK | (spoilt(example) if example else described.flatmap(spoilt))
        if path.endswith("commands"):
            bodies |= st.one_of(
                st.fixed_dictionaries(
                    {"command": st.just(name)} | dict.fromkeys(row.model_fields, JUNK)
                )
                for name, row in COMMANDS.items()
            )
    text = WORDS.map(lambda word: word.encode(errors="replace").decode())
    queries = {
        each["name"]: from_schema(each["schema"]) | text
        for each in about.get("parameters", ())
        if each["in"] == "query"
    }

    @settings(
        max_examples=30 if about["operationId"] in EXAMPLES else 4,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(
        st.sampled_from(["m1", "T1", "y1", "D1", "r"]) | text,
        st.fixed_dictionaries({}, optional=queries),
        bodies,
    )
    def ask(name, query, body):
        answer = served(f"{method} {path.format(id=quote(name, safe=''))}", body, **query)
        assert answer.status_code < 500, answer.text
        status = str(answer.status_code) if answer.is_success else "4XX"
        described = (
            about["responses"].get("201" if answer.is_success else status)
            or about["responses"][status]
        )
        jsonschema.Draft202012Validator(
            described["content"]["application/json"]["schema"]
        ).validate(answer.json())

    ask()


@pytest.mark.parametrize("methods", ["get", "post", "patch put delete"])
def test_no_request_gets_a_500_or_an_answer_off_the_schema(served, methods):
    api = served.http.get("/openapi.json").json()
    for path, operations in inlined(api["paths"], api["components"]["schemas"]).items():
        for method, about in operations.items():
            if method in methods and path.startswith("/api/") and path not in SLOW:
                exercise(served, method, path, about)
                served.pass_time(1)
    assert served("GET /export").status_code == 200


@pytest.mark.parametrize("path", SLOW[1:])
def test_a_bad_range_is_refused(served, path):
    for query in (
        "from_s=nan",
        "until_s=0",
        "from_s=-1",
        "from_iso=x",
        "until_iso=0001-01-01T00:00Z",
    ):
        assert served(f"GET {path}?{query}").status_code == 422
