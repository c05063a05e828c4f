"""Which topics a vehicle may be on, and which version it speaks there."""

from truck_fleet_planner.vda5050.settings import AUTO, Address, VehicleSettings

_INTERFACES = {"2": ("uagv", "vda5050"), "3": ("vda5050", "uagv")}
"""By major version, with the one that it suggests first."""


class Topics:
    """Settles on the topics where a vehicle was last heard."""

    def __init__(self, address: Address, settings: VehicleSettings) -> None:
        wanted = address.version or settings.version
        self._is_fixed = wanted != AUTO
        self.versions: dict[str, str] = {}
        """By each prefix under which the vehicle may turn up."""
        for version in [wanted] if self._is_fixed else ["2.1.0", "3.0.0"]:
            major = version[0]
            for name in _INTERFACES[major] if settings.interface == AUTO else [settings.interface]:
                self.versions[f"{name}/v{major}/{address.manufacturer}/{address.serial}"] = version
        self.prefix = next(iter(self.versions))
        self.is_known = False
        """Whether `prefix` is more than a guess."""

    @property
    def version(self) -> str:
        """The version in which it is spoken to."""
        return self.versions[self.prefix]

    def settle(self, prefix: str, header_version: str) -> None:
        """Go by a message that came under `prefix`."""
        self.prefix, self.is_known = prefix, True
        if not self._is_fixed and self.version < "3":
            self.versions[prefix] = "2.0.0" if header_version.startswith("2.0") else "2.1.0"
