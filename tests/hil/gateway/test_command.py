"""`faultloc gateway`'s options, its point list, and its errors."""

import csv
import io
import json
import re
import shlex
import socket
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

from faultloc_cli.main import main
from faultloc_hil.gateway.journal import open_state
from faultloc_hil.gateway.listening import Endpoint
from faultloc_hil.gateway.service import default_state
from hil.gateway.masters import THOUSANDTHS

MANUAL = Path(__file__).parents[3] / "docs" / "gateway.md"
SERVING = ["--port", "no-such-port", "--iec104", "127.0.0.1:0"]


@pytest.fixture(autouse=True)
def state_home(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))


def refusal(capsys, *words):
    try:
        status = main(["gateway", *map(str, words)])
    except SystemExit as leaving:
        status = leaving.code
    printed = capsys.readouterr()
    assert (status, printed.out) == (2, "")
    return printed.err


def point_rows(capsys, *words):
    assert main(["gateway", "--points", *words]) == 0
    return list(csv.DictReader(io.StringIO(capsys.readouterr().out)))


def test_the_point_list_needs_no_relay(capsys):
    rows = point_rows(capsys)
    (distance,) = [row for row in rows if row["address"] == "202"]
    columns = ("common_address", "dnp3_address", "name", "unit", "iec104_spontaneous", "dnp3_divide_by")
    assert [distance[name] for name in columns] == ["1", "1024", "distance", "km", "M_ME_TF_1", "1000"]
    assert len({row["address"] for row in rows}) == len(rows)
    assert all((row["dnp3_divide_by"] == "1000") == (int(row["address"]) in THOUSANDTHS) for row in rows)
    assert not any(cell.startswith(tuple("=+-@")) for row in rows for cell in row.values())

    assert main(["gateway", "--points", "--json"]) == 0
    listed = json.loads(capsys.readouterr().out)["points"]
    assert [{name: str(cell) for name, cell in row.items()} for row in listed] == rows


def test_the_point_list_has_each_relay(capsys):
    rows = point_rows(capsys, *(f"--port=port{k}" for k in range(16)), "--dnp3-address=10")
    addresses = dict.fromkeys((int(row["common_address"]), int(row["dnp3_address"])) for row in rows)
    assert list(addresses) == [(1 + k, 10 + k) for k in range(16)]


def test_the_manuals_commands_are_taken(capsys):
    """With --points, none of them opens a port."""
    text = MANUAL.read_text().replace("\\\n", "")
    commands = re.findall(r"^(?:\S*/)?faultloc gateway ([^>\n]*)", text, re.M)
    assert len(commands) >= 3
    for command in commands:
        assert point_rows(capsys, *shlex.split(command))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--iec104", "127.0.0.1:0"], "Give its serial port with --port"),
        (["--port", "a"], "Give --iec104 HOST:PORT, --dnp3 HOST:PORT or both"),
        ([*SERVING, *(f"--port={k}" for k in range(16))], "given 17 times, and a gateway reads up to 16"),
        ([*SERVING, "--port", "./no-such-port"], "no-such-port is given twice"),
        ([*SERVING, "--port", ""], "--port is empty"),
        ([*SERVING, "--port", "nonsense://relay"], "nonsense://relay: not a port"),
        ([*SERVING, "--dnp3", "20000"], "'20000' is not HOST:PORT"),
        ([*SERVING, "--dnp3", ":20000"], "':20000' is not HOST:PORT"),
        ([*SERVING, "--dnp3", "127.0.0.1:70000"], "is not HOST:PORT"),
        ([*SERVING, "--dnp3", "::1"], "is not HOST:PORT"),
        ([*SERVING, "--allow", "control-room"], "'control-room' is not an IP address"),
        ([*SERVING, "--dnp3-address", "65520"], "Give 0 to 65519"),
        ([*SERVING, "--out", __file__], "cannot be written"),
        ([*SERVING, "--state", Path(__file__).parent], "this is a folder"),
    ],
)
def test_bad_options_are_refused(capsys, words, message):
    assert message in refusal(capsys, *words)


def test_a_tcp_port_in_use_is_refused(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        place = f"127.0.0.1:{taken.getsockname()[1]}"
        message = refusal(capsys, *SERVING, "--dnp3", place)
    assert f"--dnp3 {place}: cannot listen" in message
    assert "Stop the program that listens there" in message


def test_missing_libraries_name_the_extra(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "hat.drivers", None)
    assert 'pip install ".[gateway]"' in refusal(capsys, *SERVING)


def test_the_default_state_file_serves_one_gateway_at_a_time(capsys, tmp_path):
    path = default_state(Endpoint("127.0.0.1", 0))
    assert path == tmp_path / "faultloc" / "gateway-127.0.0.1_0.sqlite"
    for _ in ("new", "opened again"):
        with closing(open_state(path)):
            assert "another gateway uses this state file" in refusal(capsys, *SERVING)


def test_a_file_that_is_not_its_state_is_left_alone(capsys, tmp_path):
    text, later = tmp_path / "notes.txt", tmp_path / "later.sqlite"
    text.write_text("not a database, and long enough to have had its header\n" * 3)
    open_state(later).close()
    with closing(sqlite3.connect(later)) as database:
        database.execute("PRAGMA user_version = 2")
    for path, message in ((text, "cannot be the gateway's state file"), (later, "of this version")):
        before = path.read_bytes()
        assert message in refusal(capsys, *SERVING, "--state", path)
        assert path.read_bytes() == before
