"""`faultloc gateway`: serve relays to SCADA masters over IEC 60870-5-104 and DNP3."""

import argparse
import ipaddress
import logging
import os
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from faultloc.errors import InputError
from faultloc_cli.printing import print_json, print_table, printable, tell
from faultloc_hil.gateway.listening import Endpoint, Network
from faultloc_hil.gateway.point_list import point_list, write_csv

MOST_RELAYS = 16
_FIRST_DNP3_ADDRESS = 1024
_LAST_DNP3_ADDRESS = 65519  # the protocol keeps those above for itself
_PROTOCOLS = {"iec104": "IEC 60870-5-104", "dnp3": "DNP3"}


def _endpoint(text: str) -> Endpoint:
    try:
        return Endpoint.parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _network(text: str) -> Network:
    try:
        return ipaddress.ip_network(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not an IP address or a network. Write it as 192.0.2.7 or 192.0.2.0/24."
        ) from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        action="append",
        default=[],
        help=f"a relay's serial port or pyserial URL. Give it once for each relay, up to {MOST_RELAYS}",
    )
    for protocol, name in _PROTOCOLS.items():
        parser.add_argument(f"--{protocol}", type=_endpoint, metavar="HOST:PORT", help=f"serve {name} there")
    parser.add_argument(
        "--dnp3-address",
        type=int,
        default=_FIRST_DNP3_ADDRESS,
        metavar="N",
        help="the first relay's outstation address; the others follow (default: %(default)s)",
    )
    parser.add_argument(
        "--allow",
        type=_network,
        action="append",
        default=[],
        metavar="ADDRESS",
        help="let in only the masters at this IP address or network. It may be repeated",
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="save each event there as COMTRADE and JSON")
    parser.add_argument(
        "--state",
        type=Path,
        metavar="FILE",
        help="keep undelivered events there (default: in ~/.local/state/faultloc)",
    )
    parser.add_argument("--points", action="store_true", help="print the point list as CSV, and stop")


def _check_relays(ports: list[str], dnp3_address: int) -> None:
    if len(ports) > MOST_RELAYS:
        raise InputError(
            f"--port is given {len(ports)} times, and a gateway reads up to {MOST_RELAYS} relays. "
            "Run a second gateway for the others."
        )
    devices = [os.path.realpath(port) for port in ports]
    for port, device in zip(ports, devices, strict=True):
        if not port.strip():
            raise InputError("--port is empty. Give a device or a pyserial URL.")
        if devices.count(device) > 1:
            raise InputError(f"--port: {port} is given twice. Give each relay's port once.")
    highest = _LAST_DNP3_ADDRESS - max(len(ports) - 1, 0)
    if not 0 <= dnp3_address <= highest:
        raise InputError(f"--dnp3-address is {dnp3_address}. Give 0 to {highest}.")


def _print_points(arguments: argparse.Namespace) -> None:
    rows = point_list(max(len(arguments.port), 1), arguments.dnp3_address)
    if arguments.json:
        print_json({"points": rows})
    else:
        write_csv(rows, sys.stdout)


class _Remarks(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


def _start_logging() -> None:
    """The libraries would report each stray byte, so only the gateway's own remarks are shown."""
    own = logging.getLogger("faultloc_hil.gateway")
    own.handlers = [_Remarks()]
    own.setLevel(logging.INFO)
    for library in ("hat.drivers", "py1815"):
        logging.getLogger(library).setLevel(logging.CRITICAL)


def _announce(arguments: argparse.Namespace, endpoints: dict[str, Endpoint], state: Path) -> None:
    relays: list[dict[str, Any]] = [
        {"port": port, "common_address": k + 1, "dnp3_address": arguments.dnp3_address + k}
        for k, port in enumerate(arguments.port)
    ]
    if arguments.json:
        places = {name: str(endpoints[name]) if name in endpoints else None for name in _PROTOCOLS}
        print_json(places | {"relays": relays, "state": str(state)})
    else:
        for protocol, endpoint in endpoints.items():
            print(f"Serving {_PROTOCOLS[protocol]} on {endpoint}.")
        rows = [[str(cell) for cell in relay.values()] for relay in relays]
        print_table([["Relay", "Common address", "DNP3 address"], *rows], "  ")
        print(printable(f"Events are kept in {state}. Stop with Ctrl-C."))
    sys.stdout.flush()


def run(arguments: argparse.Namespace) -> int:
    _check_relays(arguments.port, arguments.dnp3_address)
    if arguments.points:
        _print_points(arguments)
        return 0
    if not arguments.port:
        raise InputError("There is no relay to read. Give its serial port with --port.")
    endpoints = {name: getattr(arguments, name) for name in _PROTOCOLS if getattr(arguments, name)}
    if not endpoints:
        raise InputError("There is nothing to serve. Give --iec104 HOST:PORT, --dnp3 HOST:PORT or both.")

    from faultloc_hil.gateway.service import Gateway, Options, default_state

    state = arguments.state or default_state(next(iter(endpoints.values())))
    options = Options(
        arguments.port, endpoints, arguments.dnp3_address, arguments.allow, state, arguments.out
    )
    _start_logging()
    with ExitStack() as stack:
        gateway = Gateway(options, stack)
        gateway.serve(on_ready=lambda: _announce(arguments, gateway.endpoints, state))
    return 0
