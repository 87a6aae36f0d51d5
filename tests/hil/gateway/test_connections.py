"""The gateway refuses commands and strangers, and one bad connection harms no other."""

import random
import socket
from contextlib import ExitStack, suppress

import pytest

from faultloc_hil.gateway.listening import MOST_CONNECTIONS
from hil.gateway.masters import DEADLINE_S, PROTOCOLS, wait_for
from hil.gateway.substation import play_fault, port_of, start_gateway, start_relays
from on_micropython import needs_micropython

pytestmark = needs_micropython
STARTDT = bytes.fromhex("68 04 07000000")
STARTDT_CONFIRMED = bytes.fromhex("68 04 0b000000")
INTERROGATION = bytes.fromhex("68 0e 00000000 64 01 06 00 0100 000000 14")
# From link address 3 to 1024.
LINK_STATUS_REQUEST = bytes.fromhex("0564 05 c9 0004 0300 7d9a")
STATIC_READ = bytes.fromhex("0564 0b c4 0004 0300 2f91 c0 c0 01 3c0106 ff50")
RESTART_CONFIRMED = bytes.fromhex("0564 08 c4 0004 0300 7f02 c0 d0 00 1b49")
GREETING_REPLY_BYTES = 27  # the link's status, and the unsolicited response that tells of a restart
GREETINGS = {"iec104": STARTDT, "dnp3": LINK_STATUS_REQUEST}
COMMANDS = {
    "iec104": ["operate", "operate with a time", "set a value", "set the clock", "freeze"],
    "dnp3": [
        *("operate", "select and operate", "set a value", "set the clock", "write"),
        *("restart", "restart warm", "freeze"),
    ],
}


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gateway")
    with start_relays(folder / "relay") as live, start_gateway(folder, [port_of(live)]) as gateway:
        gateway.play_fault = lambda: play_fault(live, folder / "relay")
        yield gateway


def call(gateway, protocol, source="127.0.0.1"):
    return socket.create_connection(("127.0.0.1", gateway.tcp_ports[protocol]), DEADLINE_S, (source, 0))


def is_answered(caller, protocol):
    try:
        caller.sendall(GREETINGS[protocol])
        return bool(caller.recv(100))
    except ConnectionError:
        return False


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_every_command_is_refused(gateway, protocol):
    master = gateway.master(protocol)
    assert [command for command in COMMANDS[protocol] if master.request(command)] == []
    assert master.poll()[1] == 1
    master.stop()


@pytest.mark.parametrize(
    ("request_hex", "cause"),
    [
        pytest.param("2d 01 06 00 0100 5b0200 81", 7, id="select"),
        pytest.param("2d 01 08 00 0100 5b0200 81", 9, id="deactivation"),
        pytest.param("2d 01 03 00 0100 5b0200 01", 45, id="a command with a stray cause"),
        pytest.param("69 01 06 00 0100 000000 01", 7, id="reset process"),
        pytest.param("6b 01 06 00 0100 000000 0100 00000000210118", 7, id="test command"),
        pytest.param("70 01 06 00 0100 ca0000 0000803f 01", 7, id="parameter"),
        pytest.param("7a 01 0d 00 0100 000000 0100 00 01", 44, id="file transfer"),
        pytest.param("0d 01 03 00 0100 ca0000 0000803f 00", 44, id="a value"),
        pytest.param("2d 01 06 00 0100 5b", 44, id="cut short"),
        pytest.param("64 01 06 00 0200 000000 14", 46, id="another station"),
        pytest.param("64 01 06 00 0100 000000 15", 7, id="a group's interrogation"),
        pytest.param("66 01 05 00 0100 282300", 47, id="an unknown point"),
    ],
)
def test_a_refusal_mirrors_the_request(gateway, request_hex, cause):
    """c104 cannot send these. The caller has an address of its own, to leave the others' events alone."""
    request = bytes.fromhex(request_hex)
    with call(gateway, "iec104", "127.0.0.9") as caller, caller.makefile("rb") as stream:
        caller.sendall(STARTDT + bytes([0x68, 4 + len(request), 0, 0, 0, 0]) + request)
        assert stream.read(6) == STARTDT_CONFIRMED
        while (frame := stream.read(stream.read(2)[1]))[6:7] in (b"", b"\x03"):
            if len(frame) > 4:  # it came unasked, and is acknowledged
                count = int.from_bytes(frame[:2], "little") + 2
                caller.sendall(bytes.fromhex("68 04 0100") + count.to_bytes(2, "little"))
    assert frame[4:] == request[:2] + bytes([0x40 | cause]) + request[3:]


def test_the_global_address_interrogates_each_relay(gateway):
    master = gateway.master("iec104")
    master.request("poll all at once")
    wait_for(
        lambda: any((one.relay, one.address, one.is_event) == (1, 202, False) for one in master.received)
    )
    master.stop()


def test_garbage_and_idle_connections_harm_no_master(gateway):
    masters = gateway.masters()
    draw = random.Random(1)
    with ExitStack() as stack:
        for protocol in PROTOCOLS:
            for _ in range(MOST_CONNECTIONS + 2):
                stack.enter_context(call(gateway, protocol))
            for start in (b"", b"\x68\x04", b"\x68\xff", b"\x05\x64", GREETINGS[protocol]):
                caller = stack.enter_context(call(gateway, protocol, "127.0.0.8"))
                with suppress(ConnectionError):
                    caller.sendall(start + draw.randbytes(20_000))
        masters += gateway.masters()
        number = gateway.play_fault()
        for master in masters:
            master.wait_for_fault(number)
            master.stop()


def test_a_caller_that_never_reads_holds_up_neither_a_master_nor_the_exit(tmp_path):
    with start_relays(tmp_path / "relay") as live, start_gateway(tmp_path, [port_of(live)]) as gateway:
        masters = gateway.masters()
        with call(gateway, "iec104", "127.0.0.8") as iec104, call(gateway, "dnp3", "127.0.0.8") as dnp3:
            iec104.sendall(STARTDT + INTERROGATION)
            dnp3.sendall(LINK_STATUS_REQUEST)
            assert len(dnp3.makefile("rb").read(GREETING_REPLY_BYTES)) == GREETING_REPLY_BYTES
            dnp3.sendall(RESTART_CONFIRMED + STATIC_READ * 5000)  # more replies than a socket holds
            number = play_fault(live, tmp_path / "relay")
            for master in masters:
                master.wait_for_fault(number)
            assert gateway.terminate() == 0


def test_only_allowed_addresses_are_let_in(tmp_path):
    options = ("--allow", "127.0.0.2", "--allow", "127.0.1.0/24")
    with start_gateway(tmp_path, [tmp_path / "no relay"], *options) as gateway:
        for protocol in PROTOCOLS:
            for source, is_allowed in (("127.0.0.1", False), ("127.0.0.2", True), ("127.0.1.5", True)):
                with call(gateway, protocol, source) as caller:
                    assert is_answered(caller, protocol) == is_allowed
        assert "127.0.0.1 may not connect to DNP3: --allow does not name it" in gateway.remarks()


def test_it_listens_only_on_the_address_given(gateway):
    """Another of the loopback addresses is still free at the same port."""
    for port in gateway.tcp_ports.values():
        with socket.create_server(("127.0.0.2", port)) as other:
            assert other.getsockname()[1] == port
