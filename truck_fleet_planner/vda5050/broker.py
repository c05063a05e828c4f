"""The MQTT connection, which mends itself."""

import json
import socket
import ssl
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from truck_fleet_planner.errors import InputError
from truck_fleet_planner.vda5050.settings import BrokerSettings

KEEPALIVE_S = 15


class Broker:
    """Connects in the background and queues what arrives, for one thread to collect."""

    def __init__(self, settings: BrokerSettings, subscriptions: Mapping[str, int]) -> None:
        """Start connecting. `subscriptions` gives each topic's quality of service."""
        port = settings.port or (8883 if settings.tls else 1883)
        self._name = f"the broker at {settings.host}:{port}"
        self.trouble = f"connecting to {self._name}"
        """Why there is no connection; empty while there is one."""
        self._subscriptions = list(subscriptions.items())
        self._inbox: SimpleQueue[MQTTMessage] = SimpleQueue()
        self._client = client = _Client(self._on_failure)
        if settings.tls:
            client.tls_set_context(_tls_context(settings))
        if settings.credentials_file:
            client.username_pw_set(*_read_credentials(settings.credentials_file))
        client.on_socket_open = _send_without_delay
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        client.on_message = lambda _client, _data, message: self._inbox.put(message)
        client.reconnect_delay_set(1, 4)
        client.connect_async(settings.host, port, KEEPALIVE_S)
        client.loop_start()

    def publish(self, topic: str, message: Mapping[str, Any]) -> None:
        """Send a message at most once. Nothing is kept for later, when it might be wrong."""
        if not self.trouble:
            self._client.publish(topic, json.dumps(message))

    def received(self) -> Iterator[MQTTMessage]:
        """Yield the messages that have arrived since the last call."""
        for _ in range(self._inbox.qsize()):
            yield self._inbox.get()

    def close(self) -> None:
        """Disconnect and end the background thread."""
        self._client.disconnect()
        self._client.loop_stop()

    def _on_connect(
        self, client: Client, _data: Any, _flags: Any, code: ReasonCode, *_: Any
    ) -> None:
        if code.is_failure:
            self.trouble = f"{self._name} refused the connection: {code}"
        else:
            client.subscribe(self._subscriptions)
            self.trouble = ""

    def _on_disconnect(self, *_: Any) -> None:
        if "refused the connection" not in self.trouble:
            self.trouble = f"{self._name} closed the connection"

    def _on_failure(self, error: OSError) -> None:
        self.trouble = f"cannot reach {self._name}: {error}"


class _Client(Client):
    """Tells why an attempt to connect failed, which paho keeps to itself."""

    def __init__(self, on_failure: Callable[[OSError], None]) -> None:
        super().__init__(CallbackAPIVersion.VERSION2)
        self._report_failure = on_failure

    def reconnect(self) -> Any:
        try:
            return super().reconnect()
        except OSError as error:
            self._report_failure(error)
            raise


def _send_without_delay(_client: Client, _data: Any, connection: Any) -> None:
    # Otherwise a cancellation could wait for the acknowledgement of the message before it.
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)


def _tls_context(settings: BrokerSettings) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=settings.ca_file or None)
    except OSError as error:
        raise InputError(f"ca_file: cannot load {settings.ca_file}: {error}") from None
    if settings.cert_file:
        try:
            # An empty password makes an encrypted key an error, not a prompt that nobody sees.
            context.load_cert_chain(settings.cert_file, settings.key_file or None, password="")
        except OSError as error:
            raise InputError(
                f"cert_file: cannot load {settings.cert_file} with an unencrypted key: {error}"
            ) from None
    return context


def _read_credentials(path: str) -> tuple[str, str]:
    # No message repeats the path or the content: either may be a misplaced password.
    try:
        lines = Path(path).read_text(encoding="utf-8-sig").rstrip("\n").split("\n")
    except OSError as error:
        raise InputError(f"credentials_file: cannot be read: {error.strerror}") from None
    except UnicodeError:
        raise InputError("credentials_file: is not UTF-8 text") from None
    if len(lines) != 2:
        raise InputError("credentials_file: must have two lines, the user name and the password")
    return lines[0], lines[1]
