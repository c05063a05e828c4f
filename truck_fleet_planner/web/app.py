"""The application: the API's routes, the few that lie outside it, and the console's files."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response

from truck_fleet_planner.dispatch.storage.tokens import Role
from truck_fleet_planner.web import bodies, models
from truck_fleet_planner.web.feed import Feed
from truck_fleet_planner.web.guard import Guard, RateLimit
from truck_fleet_planner.web.link import Link
from truck_fleet_planner.web.metrics import CONTENT_TYPE, Metrics
from truck_fleet_planner.web.problems import Refusal, RefusedError, handle_errors
from truck_fleet_planner.web.routes import drivers, history, missions, trailers, yard
from truck_fleet_planner.web.routes.call import Reading, Routes
from truck_fleet_planner.web.settings import HttpSettings

_FOLDERS = {
    "/": Path(__file__).parent / "console",
    "/assets/": Path(__file__).parents[1] / "report/assets",
}
_MEDIA = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEALTHY_S = 2.0
outside = Routes("server", prefix="")


@outside.router.get("/healthz")
async def check_health(request: Request) -> dict[str, str]:
    """Answer 200 while the run loop turns and can write its state. It needs no token."""
    view = await request.app.state.link.view(_HEALTHY_S)
    if any(each.name == "storage" for each in view.diagnostics):
        raise RefusedError(Refusal.UNAVAILABLE, "the state cannot be written")
    return {"status": "ok"}


@outside.router.post("/sign-in", response_model_exclude_none=True)
async def sign_in(body: bodies.SignInBody, request: Request) -> models.SignedIn:
    """Trade the code of a sign-in link for a token, once."""
    link: Link = request.app.state.link
    token = await link.stored(link.tokens.redeem, body.code)
    if not (token and (holder := await link.holder(token))):
        cause = "this link has been used or has expired; `token add --link` makes another"
        raise RefusedError(Refusal.UNAUTHORIZED, cause)
    return models.SignedIn(token=token, name=holder.name, role=holder.role, truck=holder.truck)


@outside("GET /metrics", Role.VIEWER, response_class=Response)
async def get_metrics(call: Reading) -> Response:
    """Give metrics in Prometheus's text format."""
    state = call.request.app.state
    text = state.metrics.text(await call.link.view(_HEALTHY_S), state.feed.streams)
    call.charge(10)
    return Response(text, media_type=CONTENT_TYPE)


def make_app(link: Link, feed: Feed, settings: HttpSettings) -> FastAPI:
    """Put the application together."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        following = asyncio.create_task(feed.run())
        yield
        following.cancel()

    app = _Api(
        title="truck_fleet_planner",
        version="1",
        description="Each route's `x-role` is the least role that may call it.",
        docs_url=None,
        redoc_url=None,
        lifespan=lifespan,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    state = app.state
    state.link, state.feed, state.metrics, state.map = link, feed, Metrics(), None
    state.rates = RateLimit(settings.limits.per_s, settings.limits.burst)
    for routes in (missions, trailers, yard, drivers, history):
        app.include_router(routes.route.router)
    app.include_router(outside.router)
    for prefix, folder in _FOLDERS.items():
        for file in folder.rglob("*"):
            if file.suffix in _MEDIA:
                path = prefix + file.relative_to(folder).as_posix().removesuffix("index.html")
                app.add_route(path, _page_file(file), include_in_schema=False)
    handle_errors(app)
    app.add_middleware(Guard, link=link, settings=settings, rates=state.rates)
    app.add_middleware(state.metrics.timed)
    return app


class _Api(FastAPI):
    def openapi(self) -> dict[str, Any]:
        schema = super().openapi()
        schema["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        return schema


def _page_file(file: Path) -> Any:
    content = file.read_bytes()

    async def get_file(_: Request) -> Response:
        return Response(content, media_type=_MEDIA[file.suffix])

    return get_file
