"""Headless Chromium, for the pages."""

import os
import shutil
from contextlib import contextmanager

import pytest
from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
DRIVER = shutil.which("chromedriver")
SCREEN, PHONE, HEIGHT = 1280, 390, 800
_FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync", "--hide-scrollbars", "--window-size=1200,1700"),
)


@contextmanager
def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in (*_FLAGS, *["--no-sandbox"] * as_root):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as browser:
        yield browser


@pytest.fixture(scope="module")
def browser():
    if not (CHROMIUM and DRIVER):
        pytest.skip("needs Chromium and chromedriver on the PATH")
    with chromium() as opened:
        yield opened


def resize(browser, width):
    """A phone has a touch screen, and no mouse."""
    is_phone = width == PHONE
    screen = {"width": width, "height": HEIGHT, "deviceScaleFactor": 1, "mobile": is_phone}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": is_phone})


def each_width(browser):
    for width in (PHONE, SCREEN):
        resize(browser, width)
        yield width


def text(browser, selector):
    return browser.execute_script("return document.querySelector(arguments[0]).innerText", selector)


def texts(browser, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map(one => one.innerText)"
    return [" ".join(one.split()) for one in browser.execute_script(script, selector)]


def cut_off(browser, width):
    """The texts that reach past the screen's side."""
    script = """return [...document.querySelectorAll("th, td, dd, li, h1, pre, button, #schematic text")]
        .filter(one => (box = one.getBoundingClientRect()).right > arguments[0] || box.left < 0)
        .map(one => one.textContent)"""
    return browser.execute_script(script, width)


def until(browser, script):
    return WebDriverWait(browser, 120, 0.05).until(lambda _: browser.execute_script(f"return {script}"))


def open_page(browser, path):
    """Gives the milliseconds until every plot was drawn."""
    browser.get(path.as_uri())
    return int(until(browser, "document.body.dataset.drawnMs"))
