"""The pages, in Chromium."""

import base64
from dataclasses import replace

import numpy as np
import pytest
from selenium.webdriver import ActionChains

import faultloc
from faultloc.analysis.inspection import examine
from faultloc.analysis.request import Request
from faultloc.records.comtrade_writer import write_comtrade
from faultloc.reports.ends import shown_ends
from faultloc.reports.page import location_page, phasors, record_page
from faultloc.simulator import Case, Fault, Trip, simulate
from host.reports.browser import open_page, text, until
from host.simulator import lines
from host.storm import NORTH, SOUTH, edit

MARKUP = "</script><img src=x onerror=hit=1><a href=x>%{y}"


def assert_quiet(browser):
    assert browser.get_log("browser") == []
    assert browser.execute_script("return [window.hit, document.querySelector('img, svg a')]") == [None, None]


def test_an_answers_page(storm, run, browser):
    record = faultloc.read_record(NORTH)
    write_comtrade(replace(record, station=MARKUP, status=(replace(record.status[0], name=MARKUP),)), NORTH)
    edit(storm / "line.toml", "Northfield", MARKUP)
    run("locate", "line.toml", NORTH, SOUTH, "--report", "page.html")
    open_page(browser, storm / "page.html")
    assert text(browser, "h1") == f"AG fault 31.4 km from S ({MARKUP}) on S-R, near tower T91"
    assert f"S {MARKUP}" in text(browser, "#status-channels") and "R 52A" in text(browser, "#status-channels")
    assert "pole open" in text(browser, "#waveforms") and "reclose at 600 ms" in text(browser, "#evidence")
    count = "return [...arguments].map(id => document.querySelectorAll(`#${id} .scatterlayer .trace`).length)"
    assert browser.execute_script(count, "waveforms", "locus-1", "track") == [12, 3, 1]
    assert len(browser.find_elements("css selector", "#instant line[x2]")) == 12
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []

    # Zooming on the waveforms takes the status channels along, and the cursor reads both ends.
    waveforms, span = (
        browser.find_element("id", "waveforms"),
        "document.getElementById('status').layout.xaxis.range",
    )
    first_ms, last_ms = until(browser, span)
    drag = ActionChains(browser, 50).move_to_element_with_offset(waveforms, -100, -80).click_and_hold()
    drag.move_by_offset(50, 0).move_by_offset(50, 0).release().perform()
    until(browser, f"{span}[1] - {span}[0] < {(last_ms - first_ms) / 5}")
    ActionChains(browser, 50).pause(0.5).move_by_offset(-20, 0).move_by_offset(-20, 0).perform()
    values = until(browser, "document.querySelector('#waveforms .hoverlayer').textContent")
    assert (
        "S VA" in values and "R IC" in values and browser.find_element("class name", "cursor").is_displayed()
    )
    browser.find_element("id", "show-all").click()
    until(browser, f"{span}[1] > 750")

    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    assert "T83 to T99" in text(browser, "body") and "Waveforms" not in text(browser, "body")
    browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert_quiet(browser)


def test_a_record_of_currents_alone_is_drawn_with_no_line_file(storm, run, browser):
    record = faultloc.read_record(NORTH)
    write_comtrade(
        replace(record, channels=(*record.channels[3:], replace(record.channels[0], name=MARKUP))), "i.cfg"
    )
    run("inspect", "i.cfg", "--report", "page.html")
    open_page(browser, storm / "page.html")
    assert "Northfield" in text(browser, "#summary") and "TRIP" in text(browser, "#status-channels")
    assert MARKUP in text(browser, "#waveforms")
    assert_quiet(browser)


def test_a_scans_index_leads_to_each_events_page(storm, run, browser):
    (storm / "out").mkdir()
    (storm / "out/event-0009.html").write_text("an earlier scan's")
    (storm / "records/<img>.txt").touch()
    run("scan", "records", "--line", "line.toml", "--report", "out")
    assert len(list(storm.glob("out/event-*.html"))) == 3
    browser.get((storm / "out/index.html").as_uri())
    assert "<img>.txt" in text(browser, "body")
    browser.find_element("partial link text", "09:31").click()
    until(browser, "document.body.dataset.drawnMs")
    assert text(browser, "h1") == "The fault is outside this line."
    assert "clock-offset" in text(browser, "#findings")
    assert_quiet(browser)


def test_ten_seconds_from_each_end_stay_under_ten_megabytes():
    case = Case(Fault("AG", "S-P", 30), events=(Trip(0.05),), cycles_after=595, steps_per_cycle=128)
    request = Request(lines.TAPPED, simulate(lines.TAPPED, [case])[0])
    page = location_page(request, faultloc.locate(request.line, request.waveforms))
    assert len(page.encode()) < 10e6 and "around the fault are drawn" not in page


@pytest.mark.parametrize("fault_type", ["BG", "CA"])
def test_a_solid_faults_locus_ends_on_the_line_at_the_fault(fault_type):
    request = Request(lines.PLAIN, simulate(lines.PLAIN, [Case(Fault(fault_type, "S-R", 150))])[0])
    result = faultloc.locate(request.line, request.waveforms)
    traces = phasors.locus(shown_ends(request, result)[1], fault_type, request.line, result)["data"]
    ends = [
        complex(*(np.frombuffer(base64.b64decode(t[k]["bdata"]), "<f4")[-1] for k in "xy")) for t in traces
    ]
    assert ends == pytest.approx([km * (0.03 + 0.32j) for km in (50, 200, 50)], rel=0.03)


def test_a_records_page_gives_its_phasors_in_the_records_own_scale(storm):
    rms = abs(lines.phasors(faultloc.read_record(NORTH), 50, -0.08, -0.02)) / np.sqrt(2) / 1e3
    page = record_page(examine(NORTH))
    assert f"<td>VA</td><td>{rms[0]:.1f} kV ∠ 0°" in page and f"<td>IA</td><td>{rms[3]:.3f} kA" in page
