"""Where the HTTP interface listens, and its limits."""

import re
from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path
from socket import gethostname

from truck_fleet_planner.errors import InputError

API = "/api/v1"


@dataclass(frozen=True)
class Limits:
    """What one client can take. docs/http.md states the same."""

    body_bytes: int = 64 * 1024
    layout_bytes: int = 4 * 1024 * 1024
    """For the one body that holds a whole map."""
    per_s: float = 100.0
    """Requests of one token, or of one address without a valid token."""
    burst: float = 3000.0
    connections: int = 500
    streams: int = 200
    patience_s: float = 10.0
    """For a client to send a request or to read on, and for the run loop to answer."""
    event_bytes: int = 8 * 1024 * 1024
    """How much of the past a stream can be resumed from."""
    heartbeat_s: float = 2.0


@dataclass(frozen=True)
class HttpSettings:
    """The node's parameters `http.*`. Port 0 here is any free one."""

    port: int = 0
    host: str = "127.0.0.1"
    certificate: str = ""
    key: str = ""
    insecure: bool = False
    names: str = ""
    limits: Limits = Limits()

    def __post_init__(self) -> None:
        if not 0 <= self.port < 2**16:
            raise InputError(f"the port must be from 1 to 65535, not {self.port}")
        if self.key and not self.certificate:
            raise InputError("a TLS key needs its certificate")
        for path in filter(None, (self.certificate, self.key)):
            if not Path(path).is_file():
                raise InputError(f"{path}: there is no such file")
        if not (_is_loopback(self.host) or self.certificate or self.insecure):
            raise InputError(
                f"on {self.host or 'every address'} tokens would cross the network in the clear: "
                "give --certificate and --key, or --insecure if something else encrypts them "
                "(the parameters http.certificate, http.key and http.insecure)"
            )

    @property
    def url(self) -> str:
        """The address at which others reach it."""
        host = gethostname() if self.host in ("", "0.0.0.0", "::") else self.host
        host = f"[{host}]" if ":" in host else host
        return f"http{'s' * bool(self.certificate)}://{host}:{self.port}"


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def sign_in_link(url: str, code: str) -> str:
    """Put a code in a link's fragment, which a browser sends to no server or proxy."""
    return f"{url.rstrip('/')}/#code={code}"


def join_link(url: str, code: str) -> str:
    """Return the same for the driver's page."""
    if not re.fullmatch(r"https?://[!-~]{1,200}", url):
        raise InputError(f"give the server's address, such as https://yard:8080, not {url[:60]!r}")
    return sign_in_link(f"{url.rstrip('/')}/driver", code)
