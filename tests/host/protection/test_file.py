"""A protection file is refused with its key and its range, before any relay is touched."""

import pytest

from faultloc.errors import InputError
from faultloc.lines.file import load_line
from faultloc.protection import Protection, load_protection
from faultloc.protection.settings import EarthFault, Overcurrent, Zone, protected_ohm
from faultloc_cli.examples import EXAMPLES
from faultloc_cli.main import main
from host.simulator.lines import FEEDER, TAPPED

LINE = str(EXAMPLES / "line.toml")
NO_PORT = "/no/such/port"
ZONE, CURRENT = "[distance.a]\nreach_percent = 80\n", "[overcurrent.b]\npick_up_a = 400\n"


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "p.toml").write_text(text, "utf-8")
        return str(tmp_path / "p.toml")

    return write


def test_every_key_is_read_and_comes_back_from_a_relay_s_settings(written):
    text = f'version = 1\n[trip]\npulse_s = 0.5\nlatch = true\n[earth_fault]\naction = "Trip"\n{CURRENT}'
    text += (
        'curve = "iec-very-inverse"\ntime_multiplier = 0.2\nmeasures = "negative"\ndirection = "reverse"\n'
    )
    found = load_protection(
        written(text + f"reset_ratio = 0.9\ninrush_block_percent = 15\n{ZONE}resistance_ohm = 9")
    )
    assert found.elements == (
        Zone("distance.a", 80, 0, 9),
        Overcurrent("overcurrent.b", 400, "negative", 0, "iec-very-inverse", 0.2, 0.9, "reverse", 15),
        EarthFault(action="trip"),
    )
    again = Protection.from_settings(found.as_settings(load_line(LINE), "S"))
    assert (again.elements, again.pulse_s, again.latch) == (found.elements, 0.5, True)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "holds no element"),
        ("[distance.a]\nreach_percent = 0", "distance.a: reach_percent is 0. Give a number from 1 to 500"),
        ("[distance.a]\nreach_percent = nan", "from 1 to 500"),
        ('[distance.a]\nreach_percent = "80"', "without quotes"),
        ("[distance.a]\ndelay_s = 1", "reach_percent is missing"),
        ("[distance.a]\nreach = 80", "Did you mean 'reach_percent'"),
        ("[distance]\nreach_percent = 80", r"Head it \[distance.NAME\]"),
        ("[[distance]]\nreach_percent = 80", r"Head it \[distance.NAME\]"),
        ('[distance."a\\u001b"]\nreach_percent = 80', "is no name"),
        ("[distanse.a]", "Did you mean 'distance'"),
        (ZONE + "delay_s = 500", "delay_s is 500. Give a number from 0 to 300"),
        (CURRENT + 'curve = "very-inverse"\ntime_multiplier = 1', "Did you mean 'iec-very-inverse'"),
        (CURRENT + 'curve = "iec-very-inverse"', "time_multiplier is missing"),
        (CURRENT + "time_multiplier = 1", "needs a curve"),
        (CURRENT + "direction = 1", "direction is 1"),
        (ZONE + "[trip]\nlatch = 1", "true or false"),
        ("version = 2\n" + ZONE, "version is 2"),
        ("".join(ZONE.replace(".a", f".a{k}") for k in range(6)), "6 distance elements, and a relay holds 5"),
        (
            "".join(CURRENT.replace(".b", f".b{k}") for k in range(9)),
            "9 overcurrent elements, and a relay holds 8",
        ),
    ],
)
def test_a_bad_file(written, text, said):
    with pytest.raises(InputError, match=said):
        load_protection(written(text))


def test_the_most_elements_all_work(relay, written):
    text = "".join(f"[distance.z{k}]\nreach_percent = {100 + k}\n" for k in range(5))
    text += "".join(f"[overcurrent.c{k}]\npick_up_a = {900 + k}\n" for k in range(8))
    assert (
        len(
            {one.element for one in relay.trips(LINE, {"S": EXAMPLES / "S.cfg"}, written(text)) if one.trip_s}
        )
        == 13
    )


@pytest.mark.parametrize(
    ("text", "board", "full_scale_ka", "said"),
    [
        (
            CURRENT,
            "pico-ad7606",
            "0.5",
            "b.pick_up_a is 400, which current inputs of 500 A peak cannot reach: they allow 0.366 to 283",
        ),
        (CURRENT, "pico-mcp3208", "200", "cannot resolve: they allow 781 to"),
        (ZONE.replace("80", "1"), "pico-ad7606", "1", "distance.a.reach_percent is 1, which"),
        ("[earth_fault]", "pico-ad7606", "10", "needs a line whose earthing is isolated or coil"),
        (CURRENT, "pico-ad7606", None, "needs the inputs' true scaling"),
    ],
)
def test_deploy_refuses_before_it_opens_the_port(written, capsys, text, board, full_scale_ka, said):
    words = [
        "deploy",
        LINE,
        "--terminal",
        "S",
        "--board",
        board,
        "--port",
        NO_PORT,
        "--protection",
        written(text),
    ]
    assert (
        main(words + (["--full-scale-kv", "600", "--full-scale-ka", full_scale_ka] if full_scale_ka else []))
        == 2
    )
    assert said in capsys.readouterr().err


@pytest.mark.parametrize("words", [["trip", LINE, f"S={EXAMPLES / 'S.cfg'}"], ["relay-test", LINE]])
def test_so_do_the_tests(written, capsys, words):
    assert main([*words, "--protection", written(CURRENT), "--full-scale-a", "100", "--on", NO_PORT]) == 2
    assert "cannot reach" in capsys.readouterr().err


def test_a_reach_is_of_the_way_to_the_nearest_terminal_or_a_feeder_s_furthest_end():
    def ohm(line, *names):
        return sum(one.z1_ohm_per_km * one.length_km for one in line.sections if one.name in names)

    first, *beyond = TAPPED.sections
    assert protected_ohm(TAPPED, "S")[0] == pytest.approx(
        min((ohm(TAPPED, first.name, one.name) for one in beyond), key=abs)
    )
    assert abs(protected_ohm(FEEDER, "S")[0]) >= abs(ohm(FEEDER, "S-J", "J-R")) - 1e-9
