"""Who gets in, and what a client that is too greedy or too slow is told."""

import re
import shutil
import socket
import ssl
import subprocess
from getpass import getuser
from pathlib import Path

import httpx
import pytest

from served import MIXED, haul
from truck_fleet_planner.cli.main import main
from truck_fleet_planner.dispatch.storage import tokens as token_store
from truck_fleet_planner.dispatch.storage.command_rows import COMMANDS
from truck_fleet_planner.dispatch.storage.database import Store
from truck_fleet_planner.dispatch.storage.migrations import MIGRATIONS
from truck_fleet_planner.dispatch.storage.tokens import Role, Tokens
from truck_fleet_planner.errors import InputError, PlannerError
from truck_fleet_planner.web.settings import HttpSettings

ROLES = ["viewer", "driver", "system", "operator"]
OF_SYSTEMS = ("missions", "formulas", "trailers", "corrections", "check-ins", "drivers")
OF_DRIVERS = ("reports", "duty", "commands")


def connect(served, text=""):
    """Open a bare connection to the test's own server."""
    client = served.enter_context(socket.create_connection(("127.0.0.1", served.server.port), 30))
    client.sendall(text.encode())
    return client


def test_every_route_refuses_a_missing_token_and_a_role_too_low(serve):
    served = serve(yard=MIXED)
    paths = served.http.get("/openapi.json").json()["paths"]
    assert {x for x in paths if not x.startswith("/api/v1/")} == {
        "/healthz",
        "/sign-in",
        "/metrics",
    }
    routes = [(x, y, z) for x in paths if x.startswith("/api/") for y, z in paths[x].items()]
    assert len(routes) > 30
    with Tokens(served.state) as tokens:
        served.tokens["phone"] = tokens.redeem(tokens.invite("y1"))
    for path, method, about in routes:
        least = "system" if path.split("/")[3] in OF_SYSTEMS else "operator"
        least = "driver" if path.endswith(OF_DRIVERS) else least
        least = "viewer" if method == "get" else least
        assert about["x-role"] == least
        route = f"{method} {path.format(id='x')}"
        for headers in ({}, {"Authorization": "Bearer yard_0"}, {"Authorization": "Basic x"}):
            answer = served(route, {}, role=None, headers=headers)
            assert (answer.status_code, answer.headers["WWW-Authenticate"]) == (401, "Bearer"), (
                route
            )
        for role in ROLES[: ROLES.index(least)]:
            assert served(route, {}, role=role).json()["code"] == "forbidden", (route, role)
        if not path.endswith(("/me", "/map")):  # Nor is x the phone's own truck.
            assert served(route, {}, role="phone").json()["code"] == "forbidden", route
        if method != "get" and not path.endswith("commands"):
            assert served(route, {}, role=least).status_code not in (401, 403), route
    assert served.http.get("/metrics").status_code == 401
    assert served.http.get("/metrics", headers=served.headers("phone")).status_code == 403


def test_the_route_for_any_command_is_no_way_round_a_role_or_the_log(served):
    refused = {
        name
        for name in COMMANDS
        if served("POST /commands", {"command": name}, role="system").status_code == 403
    }
    assert refused == {
        "SetLane",
        "SetDoor",
        "SetService",
        "SetDuty",
        "ReportJob",
        "SetPause",
        "EditYard",
        "AddRule",
        "WithdrawRule",
    }
    for key in ("by", "actor"):
        forged = {"command": "RemoveTrailer", "trailer": "T1", key: "operator"}
        assert served("POST /commands", forged, role="system").status_code == 422


def test_a_token_is_added_listed_and_revoked_beside_a_running_planner(serve, state, capsys):
    def token(*words, status=0):
        assert main(["token", *words, "--state", state]) == status
        return "".join(capsys.readouterr())

    early = token("add", "wms", "--role", "system").splitlines()[-1]
    served = serve(state)
    late = token("add", "ann", "--role", "driver", "--truck", "y1").splitlines()[-1]
    served.tokens |= {"wms": early, "ann": late}
    assert served("GET /me", role="ann").json() == {"name": "ann", "role": "driver", "truck": "y1"}
    assert served("POST /missions", haul(), role="wms").status_code == 201
    assert served("GET /changes").json()["items"][0]["by"] == "wms"
    assert re.search(r"ann +driver +y1", listed := token("list"))
    assert late not in listed
    if "://" not in state:
        assert not any(late.encode() in x.read_bytes() for x in Path(state).parent.iterdir())

    stream = served.events(role="wms")
    token("revoke", "wms")
    assert served("GET /me", role="wms").status_code == 401
    assert [name for _, name, _ in stream][:1] in (["reset"], [])  # It ends.

    assert "did you mean 'ann'" in token("revoke", "anne", status=2)
    assert "has a token already" in token("add", "ann", "--role", "viewer", status=2)
    assert "needs a truck" in token("add", "bo", "--role", "driver", status=2)
    assert "no truck 'y9'" in token("add", "bo", "--role", "driver", "--truck", "y9", status=2)
    logged = re.findall(rf"(wms|ann|bo) +(.*?) +{getuser()}", token("log"))
    assert logged == [
        ("wms", "token made for the role system"),
        ("ann", "token made for the role driver of y1"),
        ("wms", "revoked"),
    ]


def test_a_token_made_on_the_first_releases_state_outlasts_its_migration(tmp_path):
    state = shutil.copy(Path(__file__).parents[1] / "released/state.db", tmp_path)
    with Tokens(state) as tokens:
        token = tokens.add("ann", Role.DRIVER, "y1")
        assert tokens.schema() < len(MIGRATIONS)
        with Store(state) as store:
            assert store.read()["mission"]
        assert tokens.holder(token).name == "ann"
        assert {row.by for _, row in tokens.changes(2**62, 100)} == {""}


def test_a_sign_in_link_works_once_and_not_for_long(served, capsys, monkeypatch):
    def code():
        main(
            [
                "token",
                "add",
                "wall",
                "--role",
                "viewer",
                "--state",
                served.state,
                "--link",
                served.url,
            ]
        )
        return capsys.readouterr().out.strip().removeprefix(f"{served.url}/#code=")

    with monkeypatch.context() as patch:
        patch.setattr(token_store, "LINK_LASTS_S", -1.0)
        assert served.http.post("/sign-in", json={"code": code()}).status_code == 401
    served.tokens["code"] = code()
    assert served("GET /me", role="code").status_code == 401
    first, second = (
        served.http.post("/sign-in", json={"code": served.tokens["code"]}) for _ in "12"
    )
    served.tokens["wall"] = first.json()["token"]
    assert served("GET /me", role="wall").json() == {"name": "wall", "role": "viewer"}
    assert second.status_code == 401
    assert "set-cookie" not in first.headers
    assert "#code" not in served.server.welcome()  # An operator has a token.


def test_other_sites_get_no_hold_on_it(serve):
    served = serve(http=HttpSettings(names="yard.example"))
    for host, status in (
        ("localhost:1", 200),
        ("Yard.Example", 200),
        ("other.example", 421),
        ("[", 421),
    ):
        assert served("GET /me", headers={"Host": host}).status_code == status
    asking = {"Origin": "https://other.example", "Access-Control-Request-Method": "POST"}
    answers = [
        served("OPTIONS /missions", role=None, headers=asking),
        served("GET /me", headers=asking),
    ]
    answers.append(module := served.http.get("/assets/map.js"))
    assert module.headers["content-type"].startswith("text/javascript")
    for answer in answers:
        assert not any(name.startswith("access-control") for name in answer.headers)
        assert "default-src 'none'" in answer.headers["content-security-policy"]
        assert "unsafe" not in answer.headers["content-security-policy"]
    assert served.http.get("/assets/%2e%2e/page.py").status_code == 404


def test_beyond_loopback_it_needs_tls_or_a_flag():
    with pytest.raises(InputError, match="in the clear"):
        HttpSettings(host="0.0.0.0")
    assert HttpSettings(host="0.0.0.0", insecure=True).insecure


def test_it_speaks_tls(serve, tmp_path):
    key, certificate = str(tmp_path / "key.pem"), str(tmp_path / "certificate.pem")
    command = "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=yard"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*command.split(), *names], check=True, capture_output=True)
    with pytest.raises(InputError, match="private key"):
        serve(http=HttpSettings(certificate=certificate))
    served = serve(http=HttpSettings(certificate=certificate, key=key))
    trust = ssl.create_default_context(cafile=certificate)
    assert served.url.startswith("https://")
    assert httpx.get(f"{served.url}/healthz", verify=trust, trust_env=False).status_code == 200
    with pytest.raises(PlannerError, match="already in use"):
        serve(tmp_path / "other.db", http=HttpSettings(port=served.server.port))


def test_a_large_body_is_refused_unread(served):
    head = "POST /api/v1/missions HTTP/1.1\r\nHost: localhost\r\n"
    head += f"Authorization: Bearer {served.tokens['system']}"
    assert b" 413 " in connect(served, f"{head}\r\nContent-Length: 99999999\r\n\r\n").recv(99)
    chunks = (b" " * 10_000 for _ in range(7))
    assert (
        served.http.post("/api/v1/missions", content=chunks, headers=served.headers()).status_code
        == 413
    )
    assert served("PUT /scenario", {"version": " " * 70_000}).status_code == 422


def test_a_greedy_caller_is_refused_and_others_are_not(serve):
    served = serve(per_s=0.01, burst=5)
    assert served("GET /me").status_code == 200
    assert [served("GET /me", role="viewer").status_code for _ in range(6)] == [200] * 5 + [429]
    assert [served("GET /me", role=None).status_code for _ in range(6)][-1] == 429
    assert served("GET /me").status_code == 200


def test_connections_that_are_slow_or_too_many_are_cut(serve):
    served = serve(patience_s=1.0, connections=3)
    mute, half = connect(served), connect(served, "GET /healthz HTTP/1.1\r\nHo")
    body = connect(
        served, "POST /sign-in HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{"
    )
    assert b" 429 " in connect(served).recv(99)
    assert (mute.recv(99), half.recv(99)) == (b"", b"")
    assert b" 408 " in body.recv(99)
    assert served("GET /me").status_code == 200
