"""What an integrator tells the bridge. Each field is a parameter, described in `node`."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from math import inf

from truck_fleet_planner.errors import InputError, did_you_mean

VERSIONS = ("2.0.0", "2.1.0", "3.0.0")
AUTO = "auto"
OMISSIBLE = (
    *("theta", "allowedDeviationXY", "allowedDeviationTheta"),
    *("maxSpeed", "length", "orientation", "trajectory"),
)
"""The optional fields of an order that a vehicle can be spared, by their names in 2.1."""
_TOPIC_LEVEL = r"[^/+#$\0]+"
_VEHICLE = re.compile(
    rf"(?P<truck>.+?)\s*=\s*(?P<manufacturer>{_TOPIC_LEVEL})/(?P<serial>[A-Za-z0-9_.:-]+)"
    r"(\s*@\s*(?P<version>.*))?"
)


@dataclass(frozen=True)
class Address:
    """A vehicle's name in topics and headers."""

    manufacturer: str
    serial: str
    version: str = field(default="", compare=False)
    """Its own, in place of the one in the settings."""


@dataclass(frozen=True)
class VehicleSettings:
    """What the vehicles of one bridge have in common."""

    version: str = AUTO
    interface: str = AUTO
    map_id: str = "map"
    load_type: str = ""
    station_type: str = ""
    tolerance_m: float = 1.0
    resend_s: float = 2.0
    timeout_s: float = 10.0
    stall_s: float = 30.0
    full_percent: float = 99.0
    omit: str = ""

    def __post_init__(self) -> None:
        _check_version(self.version, "version")
        if not re.fullmatch(_TOPIC_LEVEL, self.interface):
            raise InputError(f"interface: {self.interface!r} is not one level of an MQTT topic")
        for name in ("tolerance_m", "resend_s", "timeout_s", "stall_s"):
            if not 0 < getattr(self, name) < inf:
                raise InputError(f"{name}: {getattr(self, name)} is not a positive number")
        if self.timeout_s <= self.resend_s:
            raise InputError(f"timeout_s: {self.timeout_s} must exceed resend_s, {self.resend_s}")
        if not 0 < self.full_percent <= 100:
            raise InputError(f"full_percent: {self.full_percent} is not above 0 and at most 100")
        for name in self.omitted:
            if name not in OMISSIBLE:
                raise InputError(f"omit: {name!r} is not one of {', '.join(OMISSIBLE)}")

    @property
    def omitted(self) -> list[str]:
        """The names in `omit`."""
        return self.omit.replace(",", " ").split()


def _check_version(version: str, place: str) -> None:
    if version not in (*VERSIONS, AUTO):
        raise InputError(f"{place}: {version!r} is not one of {', '.join(VERSIONS)}, {AUTO}")


@dataclass(frozen=True)
class BrokerSettings:
    """How to reach the broker. Secrets are named by file, so that these are safe to show."""

    host: str = "127.0.0.1"
    port: int = 0
    tls: bool = False
    ca_file: str = ""
    cert_file: str = ""
    key_file: str = ""
    credentials_file: str = ""

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[\w-]+(\.[\w-]+)*\.?|[0-9A-Fa-f]*(:[0-9A-Fa-f.]*){2,}", self.host):
            # The value is not repeated: a URL may hold a password.
            raise InputError("host: give a bare name or address; see port and credentials_file")
        if not 0 <= self.port <= 65535:
            raise InputError(f"port: {self.port} is not between 0 and 65535")
        if not self.tls and (self.ca_file or self.cert_file or self.key_file):
            raise InputError("tls: must be true when ca_file, cert_file or key_file is given")
        if self.key_file and not self.cert_file:
            raise InputError("cert_file: is needed with key_file")


def parse_vehicles(entries: Iterable[str], truck_ids: Collection[str]) -> dict[str, Address]:
    """Read entries such as `y1=acme/0042` or `y2=acme/7@3.0.0` into addresses by truck id."""
    addresses: dict[str, Address] = {}
    for entry in entries:
        if not (match := _VEHICLE.fullmatch(entry.strip())):
            raise InputError(f"vehicles: {entry!r} is not TRUCK=MANUFACTURER/SERIAL[@VERSION]")
        if match["version"] is not None:
            _check_version(match["version"], f"vehicles: {entry!r}")
        truck = match["truck"]
        address = Address(match["manufacturer"], match["serial"], match["version"] or "")
        if truck not in truck_ids:
            raise InputError(
                f"vehicles: the scenario has no truck {truck!r}{did_you_mean(truck, truck_ids)}"
            )
        if truck in addresses or address in addresses.values():
            raise InputError(f"vehicles: {entry!r} repeats a truck or a vehicle")
        addresses[truck] = address
    if not addresses:
        raise InputError("vehicles: name at least one, as TRUCK=MANUFACTURER/SERIAL")
    return addresses
