"""The pages as an engineer uses them at a desk, and a crew on a phone."""

import base64
import cmath
import shutil
from dataclasses import replace
from urllib.parse import parse_qs, urlsplit
from xml.etree import ElementTree

import numpy as np
import pytest

import faultloc
from faultloc.records import StatusChannel
from faultloc.records.comtrade_writer import write_comtrade
from faultloc.reports.page import location_page, save_page, save_scan
from faultloc.reports.page.status import status_of
from faultloc.simulator import Case, Fault, simulate
from faultloc_cli.examples import EXAMPLES
from host.reports import feeder
from host.reports.browser import (
    HEIGHT,
    PHONE,
    SCREEN,
    cut_off,
    each_width,
    open_page,
    resize,
    text,
    texts,
    until,
)
from host.simulator import lines
from host.storm import NORTH, SOUTH

STORM = EXAMPLES / "storm"
CONTACTS = 60


@pytest.fixture(scope="module")
def scanned(tmp_path_factory):
    """The storm's first fault. Northfield's contact k closes k times 2.5 ms after the trigger."""
    folder = tmp_path_factory.mktemp("scanned")
    north = faultloc.read_record(STORM / NORTH)
    after_ms = 1e3 * (north.time_s - north.trigger_s)
    contacts = [StatusChannel(f"K{k}", (after_ms > 2.5 * k - 0.1).astype(np.uint8)) for k in range(CONTACTS)]
    write_comtrade(replace(north, status=tuple(contacts)), folder / f"{'northfield_' * 5}.cfg")
    write_comtrade(faultloc.read_record(STORM / SOUTH), folder / "southgate.cfg")
    (folder / f"{'notes_' * 12}.txt").touch()
    save_scan(faultloc.scan(folder, [STORM / "line.toml"]), folder)
    return folder


@pytest.fixture(scope="module", params=[SCREEN, PHONE])
def event(request, browser, scanned):
    """Opens the event's page in a tab of its own, once for each width. Gives the width and the tab."""
    browser.switch_to.new_window()
    resize(browser, request.param)
    open_page(browser, scanned / "event-0001.html")
    return request.param, browser.current_window_handle


@pytest.fixture
def page_width(event, browser):
    width, tab = event
    browser.switch_to.window(tab)
    yield width
    assert browser.get_log("browser") == []
    browser.switch_to.window(browser.window_handles[0])


def box(browser, selector, scroll=None):
    script = """const found = document.querySelector(arguments[0]);
        if (arguments[1]) found.scrollIntoView({block: arguments[1]});
        return found.getBoundingClientRect()"""
    return browser.execute_script(script, selector, scroll)


def touch(browser, x, *heights):
    """A tap, or with several heights a swipe."""
    for k, y in enumerate(heights):
        step = {"type": "touchMove" if k else "touchStart", "touchPoints": [{"x": x, "y": y}]}
        browser.execute_cdp_cmd("Input.dispatchTouchEvent", step)
    browser.execute_cdp_cmd("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def point_at(browser, width, at_ms):
    area = box(browser, "#waveforms .nsewdrag", "center")
    first_ms, last_ms = browser.execute_script(
        "return document.getElementById('waveforms').layout.xaxis.range"
    )
    x, y = area["left"] + area["width"] * (at_ms - first_ms) / (last_ms - first_ms), area["top"] + 30
    if width == PHONE:
        touch(browser, x, y)
    else:
        browser.execute_cdp_cmd("Input.dispatchMouseEvent", {"type": "mouseMoved", "x": x, "y": y})
    until(browser, f"Math.abs(document.querySelector('output').value - {at_ms}) < 1")
    assert box(browser, ".cursor")["left"] == pytest.approx(x, abs=2)


def shown_phasors(browser, name):
    """In kV or kA, at each end."""
    cells = [cell.removesuffix("°").split() for cell in texts(browser, f"#instant [data-value={name}]")]
    return [cmath.rect(float(cell[0]), np.radians(float(cell[-1])) if cell[2:] else 0) for cell in cells]


def test_both_ends_phasors_follow_the_pointer(browser, page_width):
    """At 70 ms, phase A has been open for a cycle at Northfield, and Southgate still feeds the fault."""
    records = [faultloc.read_record(STORM / name) for name in (NORTH, SOUTH)]
    for at_ms in (-10, 40, 70):
        point_at(browser, page_width, at_ms)
        true = []
        for record in records:
            va = lines.phasors(record, 50, -0.06, -0.02)[0]
            true.append(
                lines.phasors(record, 50, at_ms / 1e3 - 0.02, at_ms / 1e3) * abs(va) / va / 2**0.5 / 1e3
            )
        v, i = np.array(true)[:, :3], np.array(true)[:, 3:]
        assert shown_phasors(browser, "VB") == pytest.approx(v[:, 1], abs=4)
        assert shown_phasors(browser, "IA") == pytest.approx(i[:, 0], abs=0.15)
        assert shown_phasors(browser, "I2") == pytest.approx(i @ np.exp([0, -2.094j, 2.094j]) / 3, abs=0.06)
    north_ka, south_ka = map(abs, shown_phasors(browser, "IA"))
    assert north_ka < 0.15 and south_ka > 2
    if page_width == SCREEN:
        assert 0 <= box(browser, "#instant table")["top"] < box(browser, "#instant table")["bottom"] < HEIGHT


def test_the_buttons_zoom_on_the_instant_and_a_slider_moves_it(browser, page_width):
    point_at(browser, page_width, 40)
    view = "document.getElementById('status-axis').layout.xaxis.range"
    first_ms, last_ms = until(browser, view)
    browser.execute_script("document.getElementById('zoom-in').click()")
    quarter_ms = (last_ms - first_ms) / 4
    assert until(browser, view) == pytest.approx([40 - quarter_ms, 40 + quarter_ms], abs=1)
    browser.find_element("id", "instant-slider").send_keys("\ue010")  # the End key
    assert float(text(browser, "output")) == pytest.approx(40 + quarter_ms, abs=1)
    browser.execute_script("document.getElementById('show-fault').click()")


def test_the_status_channels_keep_their_time_axis_and_have_a_table(browser, page_width):
    last = box(browser, "#status-channels li:last-child", "end")
    axis, waveforms = box(browser, "#status-axis"), box(browser, "#waveforms .nsewdrag")
    assert -1 <= axis["top"] < last["top"] < HEIGHT
    assert box(browser, "#status-channels li")["bottom"] < axis["top"]
    ticks = browser.find_elements("css selector", "#status-axis .xtick text")
    [zero] = [tick.rect for tick in ticks if tick.text == "0 ms"]
    first_ms, last_ms = until(browser, "document.getElementById('waveforms').layout.xaxis.range")
    zero_x = waveforms["left"] + waveforms["width"] * first_ms / (first_ms - last_ms)
    assert zero["x"] + zero["width"] / 2 == pytest.approx(zero_x, abs=2)

    browser.execute_script("document.getElementById('changes').open = true")
    rows = [row.split() for row in texts(browser, "#changes tr")[1:]]
    assert len(rows) == CONTACTS + 4
    assert [float(row[0]) for row in rows] == sorted(float(row[0]) for row in rows)
    changes = {" ".join(row[1:]): float(row[0]) for row in rows}
    assert changes["S K40 on"] == pytest.approx(100, abs=1.5)
    assert changes["R 52A off"] == pytest.approx(80, abs=1.5)


def test_nothing_of_an_event_is_cut_off_and_every_tower_is_listed(browser, page_width):
    """`scan` searches one tower further than `locate`, since no other pair confirms the clocks' offset."""
    assert cut_off(browser, page_width) == []
    assert "Southgate" in text(browser, ".ends")
    assert texts(browser, ".towers li > :first-child") == [f"T{k}" for k in range(83, 101)]
    assert "T83 to T100" in text(browser, "#summary dl")


@pytest.mark.parametrize("event", [PHONE], indirect=True)
@pytest.mark.parametrize("plot", ["#waveforms", "#status", "#locus-0"])
def test_a_swipe_over_a_plot_scrolls_the_page(browser, page_width, plot):
    box(browser, plot, "center")
    before = browser.execute_script("return scrollY")
    touch(browser, 200, *range(HEIGHT // 2, HEIGHT // 2 + 121, 40))
    assert browser.execute_script("return scrollY") < before - 50


def test_the_event_list_shows_the_verdict_and_the_tower(browser, scanned):
    browser.get((scanned / "index.html").as_uri())
    for width in each_width(browser):
        assert cut_off(browser, width) == []
        for label, value in (("Verdict", "internal"), ("Tower", "T91")):
            assert text(browser, f"[data-label={label}]") == value
            assert 0 < box(browser, f"[data-label={label}]")["bottom"] < HEIGHT


def test_an_events_page_sent_on_alone_says_why_it_has_no_plots(browser, scanned, tmp_path):
    open_page(browser, tmp_path / shutil.copy(scanned / "event-0001.html", tmp_path))
    for width in each_width(browser):
        assert "parted from plotly.min.js" in text(browser, "body") and "All events" not in text(
            browser, "body"
        )
        assert cut_off(browser, width) == []
    assert "near tower T91" in text(browser, "h1") and abs(shown_phasors(browser, "IA")[0]) > 3
    assert ["plotly.min.js" in entry["message"] for entry in browser.get_log("browser")] == [True]


def test_a_page_with_its_plots_does_not_say_that_they_are_missing(browser, page_width):
    assert "missing" not in text(browser, "#evidence")


def test_a_crew_gets_every_branch_with_its_position(browser, tmp_path):
    request, result = feeder.located(feeder.with_poles(tmp_path), feeder.short_circuit())
    save_page(location_page(request, result, in_scan=True), tmp_path / "page.html")
    open_page(browser, tmp_path / "page.html")
    for width in each_width(browser):
        assert cut_off(browser, width) == []
    assert "3 places" in text(browser, "#several") and "kA in the fault" in text(browser, "#summary dl")
    cards = browser.find_elements("css selector", "#places li")
    for card, place in zip(cards, (result, *result.other_places), strict=True):
        assert f"on {place.section}" in card.text and f"{place.substation_km:.1f} km from S" in card.text
        true = feeder.position(place.section, place.distance_km)
        link = parse_qs(urlsplit(card.find_element("link text", "Open a map").get_attribute("href")).query)
        assert [float(link[key][0]) for key in ("mlat", "mlon")] == pytest.approx(true, abs=2e-5)

    cards[-1].find_element("tag name", "button").click()
    until(browser, "document.querySelector('#places li:last-child button').textContent == 'Copied'")
    field = browser.execute_script("return document.body.appendChild(document.createElement('input'))")
    field.send_keys("\ue009v")  # Ctrl-V
    assert list(map(float, field.get_property("value").split(","))) == pytest.approx(true, abs=2e-5)

    saved = browser.find_element("link text", "Save as KML").get_attribute("href").split(",")[1]
    names = [one.text for one in ElementTree.fromstring(base64.b64decode(saved)).iterfind(".//{*}name")]
    assert sum(" of 3: " in name for name in names) == 3
    assert set(texts(browser, ".towers li > :first-child")) < set(names)
    browser.get_log("browser")  # it lacks plotly.js, which only the plots need


def test_three_ends_fit_a_phone(browser, tmp_path):
    [records] = simulate(lines.TAPPED, [Case(Fault("AG", "S-P", 30))])
    save_page(location_page(*feeder.located(lines.TAPPED, records), in_scan=True), tmp_path / "page.html")
    resize(browser, PHONE)
    open_page(browser, tmp_path / "page.html")
    assert cut_off(browser, PHONE) == []
    assert texts(browser, "#instant strong") == ["S", "T", "R"]
    browser.get_log("browser")


def test_a_chattering_contact_is_cut_short_with_a_note():
    record = faultloc.read_record(STORM / NORTH)
    chatter = StatusChannel("loose", np.arange(len(record.time_s), dtype=np.uint8) % 2)
    status = status_of([("S", replace(record, status=(chatter, *record.status)), record.start_ns)], (0, 100))
    assert "S loose" in status.notes[0] and f"404 of {len(record.time_s) + 3:,} changes" in status.notes[1]
    assert status.changes[-1][1:] == ("S 52A", "on")
