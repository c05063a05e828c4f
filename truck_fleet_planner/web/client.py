"""Talks to a planner over HTTP, for the commands that take `--url`. It needs no ROS."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from math import inf, nan
from time import monotonic, sleep
from types import SimpleNamespace
from typing import Any
from uuid import uuid4

import httpx

from truck_fleet_planner.dispatch.commands import Code, Command, EditYard, Reply, needs_key
from truck_fleet_planner.dispatch.storage.command_rows import encode_command
from truck_fleet_planner.dispatch.views import Level
from truck_fleet_planner.errors import InputError, PlannerError
from truck_fleet_planner.formats.plan import parse_plan
from truck_fleet_planner.formats.scenario import parse_scenario, scenario_mapping
from truck_fleet_planner.model.plan import Plan
from truck_fleet_planner.model.scenario import Scenario
from truck_fleet_planner.web.settings import API

_AGAIN_S = 0.5
_PASSING = ("too_many", "unavailable")


class HttpClient:
    """Has the methods of the ROS client, and answers with the fields of its messages."""

    def __init__(self, url: str, token: str, timeout_s: float) -> None:
        if not (token.isascii() and token.isprintable()):
            raise InputError("this is not a token as `token add` prints it")
        self._url, self._timeout_s = url.rstrip("/").removesuffix(API), timeout_s
        try:
            if not ((given := httpx.URL(url)).scheme in ("http", "https") and given.host):
                raise httpx.InvalidURL(url)
        except httpx.InvalidURL:
            raise InputError(f"--url must be like http://127.0.0.1:8080, not {url!r}") from None
        self._http = httpx.Client(headers={"Authorization": f"Bearer {token}"}, timeout=timeout_s)

    def close(self) -> None:
        """Give up the connection."""
        self._http.close()

    def command(self, command: Command | Mapping[str, Any]) -> Reply:
        """Send a command or its JSON form. One that is not safe to repeat gets a key."""
        if isinstance(command, EditYard):
            path = f"{API}/scenario?dry_run={command.dry_run}"
            answer = self._ask("PUT", path, scenario_mapping(command.scenario))
        else:
            if not isinstance(command, Mapping):
                key = command.key or uuid4().hex * needs_key(command)
                command = encode_command(replace(command, key=key))
            answer = self._ask("POST", f"{API}/commands", dict(command))
        code = Code(answer["code"]) if answer["code"] in tuple(Code) else Code.INVALID
        reason = answer.get("message", answer.get("note", ""))
        return Reply(code in (Code.DONE, Code.REPEATED), reason, code)

    def missions(self) -> Any:
        """Return the time and the state of the missions."""
        missions = [
            SimpleNamespace(
                id=each["id"],
                phase=each["phase"],
                trailer=each.get("assigned_trailer", ""),
                truck=each.get("assigned_truck", ""),
                stops=len(each["stops"]),
                stops_done=each["stops_done"],
                expected_s=each.get("expected_s", nan),
                reason=each.get("reason", ""),
            )
            for each in self._list("missions")
        ]
        return SimpleNamespace(**self._get(f"{API}/yard"), missions=missions)

    def rules(self) -> list[Any]:
        """Return the rules."""
        rules = [SimpleNamespace(**{"each": "", "reason": ""} | x) for x in self._list("rules")]
        for rule in rules:
            lasting = {"trailer": "", "until_s": nan}
            rule.breaches = [SimpleNamespace(**lasting | each) for each in rule.breaches]
        return rules

    def trailers(self) -> list[Any]:
        """Return the trailers with their attributes."""
        return [
            SimpleNamespace(
                state=SimpleNamespace(**each, node=each.get("at")),
                attributes=[SimpleNamespace(key=x, value=y) for x, y in each["attributes"].items()],
            )
            for each in self._list("trailers")
        ]

    def jobs(self) -> list[Any]:
        """Return what each driver is to do."""
        entered = {
            x["id"]: x.get("entered_s") for x in self._list("trailers") if "self_driven" in x
        }
        trucks = [*self._list("trucks"), *(self._list("road-trucks") if entered else ())]
        return [_driver_job(each, entered.get(each["id"])) for each in trucks if "driver" in each]

    def diagnostics(self) -> list[Any]:
        """Return the diagnostics."""
        return [
            SimpleNamespace(
                name=f"planner: {each['id']}",
                level=bytes([Level[each["level"].upper()]]),
                message=each["message"],
            )
            for each in self._list("diagnostics")
        ]

    def exports_ranges(self) -> bool:
        """Every planner that speaks HTTP does."""
        return True

    def export(self) -> tuple[Scenario, Plan]:
        """Return the scenario and the record under the layout in force."""
        return self.export_range(0.0)[-1]

    def export_range(self, from_s: float, until_s: float = inf) -> list[tuple[Scenario, Plan]]:
        """Return a scenario and a record for each layout that was in force between two times."""
        query = f"from_s={from_s:f}" + f"&until_s={until_s:f}" * (until_s < inf)
        runs = self._get(f"{API}/export?{query}")["items"]
        return [(parse_scenario(each["scenario"]), parse_plan(each["record"])) for each in runs]

    def epoch_s(self) -> float:
        """Return the Unix time of yard time 0."""
        return self.time_zero(None).timestamp()

    def time_zero(self, start: datetime | None) -> datetime:
        """Return the date of yard time 0, in the zone of the scenario's `start` if it has one."""
        zero = datetime.fromisoformat(self._get(f"{API}/yard")["zero_iso"])
        return zero.astimezone(start.tzinfo) if start and start.tzinfo else zero

    def _list(self, name: str) -> Iterator[dict[str, Any]]:
        path = f"{API}/{name}?limit=1000"
        while path:
            page = self._get(path)
            yield from page["items"]
            path = page.get("next", "")

    def _get(self, path: str) -> dict[str, Any]:
        if "flaws" in (answer := self._ask("GET", path)):
            raise PlannerError(f"{self._url}: {answer['message']}")
        return answer

    def _ask(self, method: str, path: str, body: object = None) -> dict[str, Any]:
        """Return an answer or a refusal. Ask again while the planner is away or busy."""
        deadline = monotonic() + self._timeout_s
        while True:
            try:
                response = self._http.request(method, self._url + path, json=body)
                answer: dict[str, Any] = response.json()
                trouble = "" if response.is_success else answer["message"]
            except httpx.TransportError as error:
                trouble = str(error) or type(error).__name__
            except (ValueError, LookupError, TypeError):
                raise PlannerError(f"what answers at {self._url} is not a planner") from None
            else:
                if response.status_code in (401, 421):
                    raise PlannerError(f"{self._url}: {trouble}")
                if answer.get("code") not in _PASSING:
                    return answer
            if monotonic() + _AGAIN_S > deadline:
                cause = f"in {self._timeout_s:g} s at {self._url}: {trouble}"
                raise PlannerError(f"no planner answered {cause}")
            sleep(_AGAIN_S)


def _driver_job(truck: dict[str, Any], entered_s: float | None) -> Any:
    driver, off = truck["driver"], truck.get("time_off", {})
    blank = dict.fromkeys(("trailer", "source", "target", "awaits", "wait", "absent"), "")
    return SimpleNamespace(
        **blank | {"number": 0} | driver | driver.get("job", {}),
        truck=truck["id"],
        road_truck=truck["kind"] == "road",
        off_from_s=off.get("from_s", nan),
        off_until_s=off.get("until_s", nan),
        entered_s=nan if entered_s is None else entered_s,
    )
