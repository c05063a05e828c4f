"""Runs the application on a thread of its own."""

import asyncio
import socket
import ssl
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from threading import Thread
from time import time
from typing import Any

import uvicorn

from truck_fleet_planner.dispatch.storage.tokens import Role, Tokens
from truck_fleet_planner.errors import InputError, PlannerError
from truck_fleet_planner.runtime.service import YardService
from truck_fleet_planner.web.app import make_app
from truck_fleet_planner.web.connection import TimedConnection
from truck_fleet_planner.web.feed import Feed
from truck_fleet_planner.web.link import Link
from truck_fleet_planner.web.settings import HttpSettings, sign_in_link

_FIRST_OPERATOR = "first operator"
_SWITCH_S = 0.0005
"""The run loop waits this long for the interpreter each time that a busy web thread has it."""


class WebServer:
    """Serves a run loop from now until it is closed.

    `epoch_s` gives the ROS clock's time at yard time 0. If that is simulated and the scenario has
    no `start`, dates count from the Unix time `made_up_s`, or else from now.
    """

    def __init__(
        self,
        service: YardService,
        state: str,
        settings: HttpSettings,
        epoch_s: Callable[[], float],
        made_up_s: float | None = None,
    ) -> None:
        with ExitStack() as owned:
            listener = owned.enter_context(_listen(settings))
            tokens = owned.enter_context(Tokens(state))
            link = Link(service, tokens, settings.limits, epoch_s, made_up_s or round(time()))
            owned.callback(link.close)
            self._feed = Feed(link)
            self._server = uvicorn.Server(_config(make_app(link, self._feed, settings), settings))
            self._code = _first_code(tokens)
            self._owned = owned.pop_all()
        self.port = listener.getsockname()[1]
        self.url = replace(settings, port=self.port).url
        sys.setswitchinterval(min(_SWITCH_S, sys.getswitchinterval()))
        self._loop = asyncio.new_event_loop()
        serving = self._server.serve([listener])
        self._thread = Thread(target=self._loop.run_until_complete, args=[serving], daemon=True)
        self._thread.start()

    def welcome(self) -> str:
        """Say where it is, and how to get in."""
        if self._code:
            way_in = f"Sign in, once and within an hour: {sign_in_link(self.url, self._code)}"
        else:
            way_in = (
                f"For a sign-in link: token add NAME --role ROLE --state STATE --link {self.url}"
            )
        return f"Serving on {self.url}\n{way_in}"

    def close(self) -> None:
        """End the streams, and give up the port."""
        self._loop.call_soon_threadsafe(self._feed.close)
        self._server.should_exit = True
        self._thread.join()
        self._loop.close()
        self._owned.close()


def _first_code(tokens: Tokens) -> str | None:
    """Make a sign-in link's code, unless an operator has a token."""
    for each in tokens.holders():
        if each.link_until is None and (each.role is Role.OPERATOR or each.name == _FIRST_OPERATOR):
            return None
    return tokens.add(_FIRST_OPERATOR, Role.OPERATOR, link=True)


def _listen(settings: HttpSettings) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise PlannerError(f"cannot listen on {settings.host}:{settings.port}: {cause}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
    return listener


def _config(app: Any, settings: HttpSettings) -> uvicorn.Config:
    config = uvicorn.Config(
        app,
        http=type("TimedConnection", (TimedConnection,), {"limits": settings.limits}),
        ws="none",
        log_config=None,
        log_level="error",
        access_log=False,
        server_header=False,
        proxy_headers=False,
        timeout_graceful_shutdown=1,
        ssl_certfile=settings.certificate or None,
        ssl_keyfile=settings.key or None,
    )
    try:
        config.load()
    except (ssl.SSLError, OSError) as error:
        cause = f"this is not a PEM certificate with its private key: {error}"
        raise InputError(f"{settings.certificate}: {cause}") from None
    return config
