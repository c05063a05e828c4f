"""The routes and commands for drivers and road trucks."""

import pytest

from served import MIXED, haul
from truck_fleet_planner.cli.main import main
from truck_fleet_planner.dispatch.storage.tokens import Role, Tokens

VISIT = {"id": "R1", "visit": "v1", "at": "I", "to": "D2", "stay_s": 20}


@pytest.fixture
def served(serve):
    return serve(yard=MIXED)


def join(served, truck, name="phone", url=None):
    url = url or served(f"POST /drivers/{truck}/link").json()["url"]
    assert url.startswith(f"{served.url}/driver/#code=")
    signed_in = served.http.post("/sign-in", json={"code": url.partition("=")[2]})
    served.tokens[name] = signed_in.json()["token"]


def next_job(served, truck, role="operator"):
    for _ in range(40):
        job = served(f"GET /drivers/{truck}", role=role).json().get("driver", {}).get("job")
        if job and job.get("awaits"):
            return job
        served.pass_time(5)
    raise AssertionError(f"{truck} gets no job")


def drive(served, truck, role="operator"):
    job = next_job(served, truck, role)
    for more in ({"event": "hitched"}, {"event": "dropped", "at": job["target"]}):
        report = {"job": job["number"], **more}
        assert served(f"POST /drivers/{truck}/reports", report, role=role).json()["code"] == "done"
        served.pass_time(5)
    return job["target"]


def test_only_its_own_driver_and_an_operator_work_a_truck(served):
    with Tokens(served.state) as tokens:
        served.tokens["bo"] = tokens.add("bo", Role.DRIVER, "y1")
    on = {"on_duty": True}
    for role, truck, status in (
        ("system", "y1", 403),
        ("driver", "y2", 403),
        ("driver", "y1", 200),
        ("operator", "y1", 200),
    ):
        assert served(f"POST /drivers/{truck}/duty", on, role=role).status_code == status
        command = {"command": "SetDuty", "truck": truck, **on}
        assert served("POST /commands", command, role=role).status_code == status
    removal = {"command": "RemoveTrailer", "trailer": "T1"}
    assert served("POST /commands", removal, role="driver").status_code == 403
    assert served("POST /drivers/y1/link", role="system").status_code == 403
    truck = served("GET /trucks/y1", role="driver").json()
    assert (truck["kind"], truck["driver"]["signed_on"]) == ("human", True)
    assert truck["time_off"]["from_iso"].startswith("2026-03-02T08:00")


def test_a_phone_that_joins_takes_over_from_the_last(served, capsys):
    join(served, "y1", "early")
    assert main(["token", "join", "y1", "--state", served.state, "--link", served.url]) == 0
    assert served("GET /drivers/y1", role="early").status_code == 200
    join(served, "y1", "late", capsys.readouterr().out.splitlines()[-1])
    assert [served("GET /drivers/y1", role=x).status_code for x in ("early", "late")] == [401, 200]
    assert main(["token", "join", "T1", "--state", served.state, "--link", served.url]) == 2
    assert served("POST /drivers/y1/link", {"url": "yard"}).json()["flaws"][0]["field"] == "url"


def test_a_check_in_counts_once_and_its_link_lasts_for_one_visit(serve):
    with serve(yard=MIXED) as served:
        refused = served("POST /check-ins", VISIT | {"to": "C"}, role="system")
        assert refused.status_code == 422
        served.pass_time(1)
        assert "R1" not in served.items("trailers")
        assert [served("POST /check-ins", VISIT).status_code for _ in "12"] == [201, 200]
        served.pass_time(1)
        join(served, "R1")
        assert drive(served, "R1", "phone") == "D2"
        assert served.items("road-trucks")["R1"]["kind"] == "road"
        kept = served.tokens["phone"], served.now_s
    served = serve(yard=MIXED)
    served.tokens["phone"], served.now_s = kept
    assert drive(served, "R1", "phone") == "O"
    served.pass_time(30)
    assert served("POST /check-ins", VISIT).json()["phase"] == "done"
    assert "R1" not in served.items("trailers")
    assert served("POST /check-ins", VISIT | {"visit": "v2"}).status_code == 201
    assert served("GET /drivers/R1", role="phone").status_code == 401
    report = {"job": 1, "event": "hitched"}
    assert served("POST /drivers/R1/reports", report, role="phone").status_code == 401


def test_a_visitor_is_not_told_of_other_trailers(served):
    served("POST /check-ins", VISIT)
    join(served, "R1")
    report = {"job": next_job(served, "R1")["number"], "event": "dropped", "at": "P1"}
    assert "T1" in served("POST /drivers/R1/reports", report).text
    refused = served("POST /drivers/R1/reports", report, role="phone")
    assert (refused.status_code, "T1" in refused.text) == (409, False)


def test_the_commands_work_drivers_and_road_trucks_by_url(served, capsys, tmp_path):
    def run(*words):
        assert main([*words, "--url", served.url, "--token", served.tokens["operator"]]) == 0
        served.pass_time(2)
        return " ".join(capsys.readouterr().out.split())

    assert "y1 has not signed on" in run("status")
    run("tell", "on-duty", "y1")
    served("POST /missions", haul())
    number = str(next_job(served, "y1")["number"])
    run("tell", "job", "y1", number, "hitched")
    run("tell", "off-duty", "y1", "07:00")
    run("tell", "check-in", "R1", "I")
    assert f"y1 {number} T1 from P1 to D1 dropped off duty until 3600 s" in (shown := run("status"))
    assert "ROAD TRUCK IN YARD JOB DOING AWAITS WHY R1" in shown
    (table := tmp_path / "trailers.csv").write_text("id,at,self_driven\nR2,I,yes\n")
    run("submit", "--trailers", str(table))
    served("POST /trailers", {"id": "R3", "at": "I", "self_driven": True})
    trailers = served.items("trailers")
    assert {x for x in trailers if trailers[x].get("self_driven")} == {"R1", "R2", "R3"}
