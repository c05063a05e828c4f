"""Two network namespaces that are joined only to each other, by a wire that can lose packets."""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

OFFICE, FIELD = (f"yard-{side}-{os.getpid()}" for side in ("office", "field"))
ADDRESS = {OFFICE: "192.0.2.1", FIELD: "192.0.2.2"}
# Shared memory would carry messages round the wire.
_DISCOVERY = ("ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET", "FASTDDS_BUILTIN_TRANSPORTS=UDPv4")
_LOSS = """
add table ip lossy
flush table ip lossy
add chain ip lossy in {{ type filter hook input priority 0; }}
add rule ip lossy in iifname "wire" {chance} drop
"""
_FORWARD = """
add table ip relay
add chain ip relay before {{ type nat hook prerouting priority -100; }}
add rule ip relay before iifname "wire" tcp dport {port} dnat to 127.0.0.1
add chain ip relay after {{ type nat hook input priority 100; }}
add rule ip relay after iifname "wire" tcp dport {port} snat to 127.0.0.1
"""


def obstacle() -> str:
    """Say why there can be no such hosts here; empty if there can."""
    if os.geteuid() or not (shutil.which("ip") and shutil.which("nft")):
        return "network namespaces need root, iproute2 and nftables"
    try:
        with two_hosts():
            lose(10)
    except subprocess.CalledProcessError as error:
        return f"this machine does not allow `{' '.join(error.cmd)}`"
    return ""


@contextmanager
def two_hosts() -> Iterator[None]:
    """Make `OFFICE` and `FIELD` for the length of a block."""
    with ExitStack() as made:
        for host in ADDRESS:
            _ip(f"netns add {host}")
            made.callback(_ip, f"netns delete {host}")
        _ip(f"-n {OFFICE} link add name wire type veth peer name wire netns {FIELD}")
        for host, address in ADDRESS.items():
            _ip(f"-n {host} address add {address}/24 dev wire")
            _ip(f"-n {host} link set dev lo up")
            _ip(f"-n {host} link set dev wire up")
            _ip(f"-n {host} route add 224.0.0.0/4 dev wire")
        yield


def on(host: str, *command: str) -> list[str]:
    """Make a command run on a host."""
    return ["ip", "netns", "exec", host, "env", *_DISCOVERY, *command]


def lose(percent: int) -> None:
    """Drop a share of the packets in each direction."""
    rules = _LOSS.format(chance=f"numgen random mod 100 < {percent}" if percent < 100 else "")
    for host in ADDRESS:
        _filter(host, rules)


def forward(host: str, port: int) -> None:
    """Let the other host reach a TCP port on this one's loopback."""
    allow = "echo 1 >/proc/sys/net/ipv4/conf/wire/route_localnet"
    subprocess.run(on(host, "sh", "-c", allow), check=True)
    _filter(host, _FORWARD.format(port=port))


def _filter(host: str, rules: str) -> None:
    subprocess.run(on(host, "nft", "-f", "-"), input=rules, text=True, check=True)


def _ip(words: str) -> None:
    subprocess.run(["ip", *words.split()], check=True)
