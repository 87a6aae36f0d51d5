"""Where the gateway listens, and whom it lets in."""

import errno
import ipaddress
import logging
import os
import socket
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from faultloc.errors import InputError

Network = ipaddress.IPv4Network | ipaddress.IPv6Network

MOST_CONNECTIONS = 32  # to each protocol
_LAST_PORT = 65535
# A master that vanishes is dropped after about a minute, on a system that has these options.
_TCP_OPTIONS = {
    "TCP_NODELAY": 1,
    "TCP_KEEPIDLE": 30,
    "TCP_KEEPINTVL": 10,
    "TCP_USER_TIMEOUT": 60_000,
}
_REMEDIES = {
    errno.EADDRINUSE: "Stop the program that listens there, or choose another port.",
    errno.EACCES: "Choose a port above 1023.",
}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Endpoint:
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Endpoint":
        """Raises ValueError. The host has no default, so nothing is opened to a network by a slip."""
        host, _, port = text.rpartition(":")
        is_bracketed = host.startswith("[") and host.endswith("]")
        has_host = host.strip("[]") and (is_bracketed or ":" not in host)
        if not (has_host and port.isdecimal() and int(port) <= _LAST_PORT):
            raise ValueError(f"{text!r} is not HOST:PORT. Write it as 127.0.0.1:2404 or [::1]:2404.")
        return cls(host.strip("[]"), int(port))

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def listen(endpoint: Endpoint, option: str) -> socket.socket:
    """A listening socket, whose options its connections inherit."""
    remedy = "Give an address of this computer."
    try:
        family, *_, address = socket.getaddrinfo(endpoint.host, endpoint.port, type=socket.SOCK_STREAM)[0]
        listener = socket.create_server(address, family=family)
    except (socket.gaierror, UnicodeError):
        raise InputError(f"{option} {endpoint}: no such host. {remedy}") from None
    except OSError as error:
        number = error.errno or errno.EINVAL
        remedy = _REMEDIES.get(number, remedy)
        raise InputError(f"{option} {endpoint}: cannot listen: {os.strerror(number)}. {remedy}") from None
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in _TCP_OPTIONS.items():
        if hasattr(socket, name):
            listener.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
    return listener


@dataclass(eq=False)
class Caller:
    """A connection. It is a master's once it has spoken the protocol."""

    host: str
    hang_up: Callable[[], None]
    is_master: bool = False


class Door:
    """Admits one protocol's connections. With no `allowed` networks, any address may connect."""

    def __init__(self, protocol: str, allowed: Sequence[Network]) -> None:
        self._protocol = protocol
        self._allowed = allowed
        self._callers: list[Caller] = []
        self._last_refusal = ""

    @contextmanager
    def admitting(self, caller: Caller) -> Iterator[bool]:
        """Whether the caller is admitted. Either way, it is hung up on afterwards."""
        try:
            yield self._admit(caller)
        finally:
            self._drop(caller)
            if caller.is_master:
                log.info("the %s master at %s has gone", self._protocol, caller.host)

    def recognise(self, caller: Caller) -> None:
        if not caller.is_master:
            log.info("the %s master at %s has connected", self._protocol, caller.host)
        caller.is_master = True

    def _admit(self, caller: Caller) -> bool:
        address = ipaddress.ip_address(caller.host)
        if self._allowed and not any(address in network for network in self._allowed):
            self._report_refusal(caller, "--allow does not name it")
            return False
        if len(self._callers) >= MOST_CONNECTIONS:
            # Connections that say nothing must not keep a master out.
            strangers = [one for one in self._callers if not one.is_master]
            if not strangers:
                self._report_refusal(caller, f"{MOST_CONNECTIONS} masters are connected")
                return False
            self._drop(strangers[0])
        self._callers.append(caller)
        return True

    def _drop(self, caller: Caller) -> None:
        caller.hang_up()
        if caller in self._callers:
            self._callers.remove(caller)

    def _report_refusal(self, caller: Caller, reason: str) -> None:
        """A master that keeps trying is reported once."""
        refusal = f"{caller.host} may not connect to {self._protocol}: {reason}"
        if refusal != self._last_refusal:
            log.warning(refusal)
        self._last_refusal = refusal
