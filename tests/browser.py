"""`lpf dashboard` as a real process, and Chromium to look at it."""

import os
import re
import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.processes import LPF, started, until

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
_PATIENCE = 180_000  # milliseconds; only a hang should fail
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
_DRAWN = """title => {
    const has = (selector, within = document) => within.querySelector(selector) !== null;
    const charts = [...document.querySelectorAll('[data-testid="stVegaLiteChart"]')];
    return has('[data-testid="stException"]') || (
        has(`.lpf-end[title="${title}"]`) && has('[data-test-script-state="notRunning"]')
        && !has('[data-stale="true"], [data-testid="stSkeleton"]') && charts.every(chart => has(".marks", chart))
    );
}"""


@contextmanager
def dashboard(store_path, log):
    """The process and its address."""
    with started([*LPF, "dashboard", "--store", store_path, "--port", 0], log, os.environ) as process:
        yield process, until(lambda: re.search(r"http://\S+(?=\n)", log.read_text()), process)[0]


@contextmanager
def browser_page(width=1400, height=1000, **options):
    expect.set_options(timeout=_PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_QUIET, timeout=_PATIENCE)
        page = browser.new_page(viewport={"width": width, "height": height}, **options)
        page.set_default_timeout(_PATIENCE)
        yield page
        browser.close()


def settled(page):
    """Wait until the page is drawn to its end."""
    expect(page.locator('.lpf-end, [data-testid="stException"]').first).to_be_attached()
    expect(page.locator('[data-test-script-state="notRunning"]')).to_be_attached()
    expect(page.locator('[data-stale="true"], [data-testid="stSkeleton"]')).to_have_count(0)


def go_to(page, title):
    """By the menu, until the page and its charts are drawn."""
    page.get_by_role("link", name=title, exact=True).click()
    page.wait_for_function(_DRAWN, arg=title, polling=20)
    assert not page.get_by_test_id("stException").all_inner_texts()
