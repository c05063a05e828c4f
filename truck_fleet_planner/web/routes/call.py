"""What the routes share: who calls, what they may do, commands and pages."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Callable
from dataclasses import dataclass, replace
from heapq import nsmallest
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Query, Request, Response
from pydantic import BeforeValidator

from truck_fleet_planner.dispatch.commands import Code, Command, require
from truck_fleet_planner.dispatch.storage.tokens import Holder, Role
from truck_fleet_planner.dispatch.views import TrailerView
from truck_fleet_planner.formats.values import read_name
from truck_fleet_planner.model.flaws import Flaw, refuse
from truck_fleet_planner.runtime.views import ServiceView
from truck_fleet_planner.web import models
from truck_fleet_planner.web.items import Listing
from truck_fleet_planner.web.link import Link
from truck_fleet_planner.web.problems import Problem, Refusal, RefusedError
from truck_fleet_planner.web.settings import API

Id = Annotated[str, BeforeValidator(read_name)]
_ITEMS_PER_REQUEST = 10
"""A long page counts against the rate limit as several requests."""
CREATED: dict[str, Any] = {"status_code": 201}


class Routes:
    """Declares routes, each with the least role that may call it."""

    def __init__(self, tag: str, prefix: str = API) -> None:
        problem = {"model": Problem, "description": "Refused"}
        self.router = APIRouter(prefix=prefix, tags=[tag], responses={"4XX": problem, 503: problem})

    def __call__(
        self, route: str, role: Role, for_phones: bool = False, **options: Any
    ) -> Callable[[Any], Any]:
        async def check_role(request: Request) -> None:
            require_role(request.state.holder, role)
            if request.state.holder.is_phone:
                await _admit_phone(request, for_phones)

        method, path = route.split()
        if options.get("status_code") == 201:
            options["responses"] = {200: {"description": "The same, if it was accepted before"}}
        return self.router.api_route(
            path.replace("{id}", "{id:path}"),  # An id may hold a slash.
            methods=[method],
            dependencies=[Depends(check_role)],
            response_model_exclude_none=True,
            openapi_extra={"x-role": role.value, "security": [{"token": []}]},
            **options,
        )


def require_role(holder: Holder, role: Role) -> None:
    """Refuse a caller whose role is too low."""
    if not holder.role.covers(role):
        cause = f"this needs the role {role}, and {holder.name} has the role {holder.role}"
        raise RefusedError(Refusal.FORBIDDEN, cause)


def require_own(holder: Holder, truck: object) -> None:
    """Refuse anyone but a truck's own driver and an operator."""
    if holder.role is not Role.OPERATOR and (not holder.truck or holder.truck != truck):
        cause = f"this is for that truck's driver or an operator, and {holder.name} is neither"
        raise RefusedError(Refusal.FORBIDDEN, cause)


def road_truck(view: ServiceView, name: str | None) -> TrailerView | None:
    """Return a road truck that is in the yard or at its gate."""
    return next((x for x in view.yard.trailers if x.id == name and x.self_driven), None)


async def _admit_phone(request: Request, for_phones: bool) -> None:
    holder: Holder = request.state.holder
    if not for_phones or request.path_params.get("id", holder.truck) != holder.truck:
        raise RefusedError(Refusal.FORBIDDEN, "a driver's link shows only that driver's own work")
    if holder.visit_s is not None:
        visit = road_truck(await request.app.state.link.view(), holder.truck)
        if not visit or visit.arrived_s != holder.visit_s:
            raise RefusedError(Refusal.UNAUTHORIZED, "the visit that this link was for is over")


@dataclass
class ApiCall:
    """One request."""

    request: Request
    link: Link
    holder: Holder

    def charge(self, requests: float) -> None:
        """Count this as more than one request against the rate limit."""
        self.request.app.state.rates.charge(self.holder.name, requests)

    async def one(self, listing: Listing, noun: str, name: str) -> Any:
        """Return one item of a list."""
        facts = listing.facts(await self.link.view())
        require(noun, name, facts)
        return listing.item(facts[name], self.link.clock)


@dataclass
class CommandCall(ApiCall):
    """A request that changes something."""

    response: Response
    key: str

    async def send(self, command: Command, field: str = "body") -> models.Done:
        """Carry out a command. `field` is blamed for an invalid one whose reason names none."""
        reply = await self.link.send(
            replace(command, key=self.key or command.key, actor=self.holder.name)
        )
        if not reply.accepted:
            flaws = reply.flaws or [Flaw((), reply.reason)] * (reply.code is Code.INVALID)
            placed = (Flaw(path or (field,), cause) for path, cause in flaws)
            raise RefusedError(Refusal(reply.code.value), reply.reason, placed)
        if reply.code is Code.REPEATED:
            self.response.status_code = 200
            return models.Done(code="repeated", note=reply.reason or None)
        return models.Done(code="done", note=reply.reason or None)


@dataclass
class PageCall(ApiCall):
    """A request for a page. A cursor names the last item seen, so changes move no other."""

    limit: int
    after: str | None

    async def of(self, listing: Listing, keep: Callable[[Any], bool] = lambda _: True) -> Any:
        """Return a page of a list, in the order of its ids."""
        facts, clock, after = listing.facts(await self.link.view()), self.link.clock, self.after
        later = (x for x, each in facts.items() if (after is None or x > after) and keep(each))
        names = nsmallest(self.limit + 1, later)
        return self.page([listing.item(facts[name], clock) for name in names], names)

    def page(self, items: list[Any], keys: list[str]) -> dict[str, Any]:
        """Make a page of items, of which there is one too many if another page follows."""
        self.charge(len(items) / _ITEMS_PER_REQUEST)
        if len(items) <= self.limit:
            return {"items": items}
        cursor = urlsafe_b64encode(keys[self.limit - 1].encode()).decode().rstrip("=")
        url = self.request.url.include_query_params(cursor=cursor)
        return {"items": items[: self.limit], "next": f"{url.path}?{url.query}"}


BAD_CURSOR = Flaw(("cursor",), "is not one that this list has given")


async def _call(request: Request) -> ApiCall:
    return ApiCall(request, request.app.state.link, request.state.holder)


async def _order(
    request: Request,
    response: Response,
    idempotency_key: Annotated[
        str, Header(max_length=500, description="A repeat with the same key changes nothing.")
    ] = "",
) -> CommandCall:
    return CommandCall(
        request, request.app.state.link, request.state.holder, response, idempotency_key
    )


async def _paging(
    request: Request,
    limit: Annotated[int, Query(ge=1, le=1000)] = 200,
    cursor: Annotated[str, Query(description="As the last page's `next` has it.")] = "",
) -> PageCall:
    try:
        after = urlsafe_b64decode(f"{cursor}==").decode() if cursor else None
    except ValueError:
        refuse([BAD_CURSOR])
    return PageCall(request, request.app.state.link, request.state.holder, limit, after)


Reading = Annotated[ApiCall, Depends(_call)]
Ordering = Annotated[CommandCall, Depends(_order)]
Pages = Annotated[PageCall, Depends(_paging)]
