"""The whole firmware behind its port, on each runtime."""

import os
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

from faultloc.errors import InputError, LinkError
from faultloc_hil.injection.playing import inject
from faultloc_hil.link.client import RelayClient
from faultloc_hil.link.transport import Link, RequestRefused, open_port
from faultloc_hil.targets import unix_port
from faultloc_hil.targets.connecting import EMULATORS, connect_emulator, open_relays
from hil.link.noise import NoisyPort
from hil.targets.two_ends import fault_at, settings
from on_micropython import needs_micropython
from ufault.link import protocol
from ufault.relay import Relay
from ufault.service import server
from ufault.settings import Settings


@pytest.fixture(params=[pytest.param("micropython", marks=needs_micropython), "cpython"])
def runtime(request, monkeypatch):
    monkeypatch.delenv("FAULTLOC_EMULATOR", raising=False)
    if request.param == "cpython":
        monkeypatch.setattr(unix_port, "wheel_folder", lambda: None)
    return request.param


@pytest.fixture
def client():
    with open_relays(["emulator"], 1) as (client,):
        yield client


def test_two_relays_locate_one_fault_after_another(runtime):
    with open_relays(["emulator"], 2) as clients:
        assert clients[0].hello.runtime == runtime
        assert any("CPython" in note for note in clients[0].notes) == (runtime == "cpython")
        for distance_km in (30, 75):
            (report,) = inject(clients, fault_at(distance_km))
            assert report["method"] == "synchronised"
            assert report["distance_km"] == pytest.approx(distance_km, abs=0.1)


def test_one_damaged_byte_in_500_leaves_the_answer_unchanged(runtime):
    with ExitStack() as stack:
        emulators = [stack.enter_context(EMULATORS["emulator"](None)) for _ in "SR"]
        ports = [stack.enter_context(closing(open_port(emulator.address))) for emulator in emulators]
        clean = inject([RelayClient(Link(port, "clean")) for port in ports], fault_at(30))
        clients = [RelayClient(Link(NoisyPort(port, 500, seed), "noisy")) for seed, port in enumerate(ports)]
        assert inject(clients, fault_at(30)) == clean != []
        assert all(client.health()["damaged_frames"] > 0 for client in clients)


@needs_micropython
@pytest.mark.parametrize("viper", sorted({False, unix_port.HAS_VIPER}))
def test_the_relay_knows_whether_viper_compiled_it(viper):
    with unix_port.start(viper=viper) as emulator, connect_emulator(emulator) as client:
        assert ("viper" in client.hello.abilities) == viper
        assert inject([client], fault_at(30)[:1])[0]["distance_km"] == pytest.approx(30, abs=0.1)


def test_refused_settings_change_nothing(client):
    reports = inject([client], fault_at(30)[:1])
    with pytest.raises(InputError, match="refused its settings.*channels"):
        client.configure(settings("R") | {"channels": []})
    with pytest.raises(InputError, match="fewer sections"):
        client.configure(settings("R") | {"method": "x" * protocol.MAX_REQUEST_BYTES})
    for body in (b"{", b"[]", b"\xff"):
        with pytest.raises(RequestRefused, match="JSON"):
            client.link.request(protocol.CONFIGURE, body)
    assert client.health()["terminal"] == "S"
    assert client.reports() == reports != []


def test_settings_that_do_not_fit_the_heap_give_way_to_the_old_ones(monkeypatch):
    def build(settings, dft):
        if settings.terminal == "R":
            raise MemoryError
        return Relay(settings, dft)

    monkeypatch.setattr(server, "Relay", build)
    served = server.Server(port=None)
    served.configure(Settings(settings("S")))
    with pytest.raises(MemoryError):
        served.configure(Settings(settings("R")))
    assert served.settings.terminal == "S"
    assert isinstance(served.relay, Relay)


def test_wrong_requests_are_refused(client):
    with pytest.raises(RequestRefused, match="no settings"):
        client.feed(bytes(12))
    client.configure(settings())
    for kind, body in [
        (protocol.SAMPLES, bytes(13)),
        (protocol.SAMPLES, bytes(12 * 129)),
        (protocol.START, b"1.5"),
        (protocol.PHASORS, b"rubbish"),
        (0x7F, b""),
    ]:
        with pytest.raises(RequestRefused):
            client.link.request(kind, body)


def test_counts_must_match_the_settings(client):
    good = fault_at(30)[0]
    for counts in (good.counts.astype(float), good.counts[:, :3], good.counts.ravel()):
        with pytest.raises(InputError, match=r"int16 of shape \(samples, 6\)"):
            inject([client], [replace(good, counts=counts)])


def test_another_protocol_version_is_explained(monkeypatch):
    monkeypatch.setattr(protocol, "VERSION", 99)
    with pytest.raises(LinkError, match="speaks protocol 1 .* speaks 99"), open_relays(["emulator"], 1):
        pass


@needs_micropython
def test_an_emulator_that_dies_says_why():
    with (
        unix_port.start("bytearray(1 << 20)") as emulator,
        pytest.raises(LinkError, match="MemoryError"),
        connect_emulator(emulator),
    ):
        pass


@pytest.mark.parametrize(
    ("on", "message"), [(["a"], "need 2 relay"), (["a", "b", "c"], "not 3"), (["a", "a"], "given twice")]
)
def test_each_terminal_needs_its_own_port(on, message):
    with pytest.raises(InputError, match=message), open_relays(on, 2):
        pass


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="this system has no /dev/fd")
def test_a_failed_connection_leaves_nothing_open(runtime, tmp_path):
    before = os.listdir("/dev/fd")
    with pytest.raises(LinkError, match="cannot open"), open_relays(["emulator", str(tmp_path / "none")], 2):
        pass
    assert len(os.listdir("/dev/fd")) <= len(before)
