"""`lpf dashboard` as a real process, and Chromium to look at it."""

import os
import re
import shutil
from contextlib import contextmanager
from urllib.parse import urlencode

from playwright.sync_api import expect, sync_playwright

from tests.processes import LPF, started, until

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
_PATIENCE = 180_000  # milliseconds; only a hang should fail
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
_DRAWN = """title => {
    const has = (selector, within = document) => within.querySelector(selector) !== null;
    const charts = [...document.querySelectorAll('[data-testid="stVegaLiteChart"]')];
    return has('[data-testid="stException"]') || (
        has(title ? `.lpf-end[title="${title}"]` : ".lpf-end") && has('[data-test-script-state="notRunning"]')
        && !has('[data-stale="true"], [data-testid="stSkeleton"]') && charts.every(chart => has(".marks", chart))
    );
}"""


@contextmanager
def dashboard(store_path, log, *flags):
    """The process and its address."""
    with started([*LPF, "dashboard", "--store", store_path, "--port", 0, *flags], log, os.environ) as process:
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


def wait_until_drawn(page, title=""):
    page.wait_for_function(_DRAWN, arg=title, polling=20)
    assert not page.get_by_test_id("stException").all_inner_texts()


def open_page(page, url, title, **parameters):
    page.goto(f"{url}/{'' if title == 'Review' else title.lower()}?{urlencode(parameters)}")
    wait_until_drawn(page, title)


def go_to(page, title):
    """By the menu, until the page and its charts are drawn."""
    page.get_by_role("link", name=title, exact=True).first.click()
    wait_until_drawn(page, title)


def choose(page, label, option, within=None):
    box = (within or page).get_by_role("combobox", name=label).first
    wanted = page.get_by_role("option", name=option).first
    box.click()
    until(lambda: wanted.is_visible() or box.press("ArrowDown"))  # a page that moves closes the list
    wanted.click()


def form_of(page, title):
    return page.get_by_test_id("stExpander").filter(has_text=title)


def fill_in(page, title, **fields):
    """Open a form, and type or choose each of its fields."""
    form = form_of(page, title)
    if form.locator("details[open]").count() == 0:
        form.locator("summary").click()
    for label, value in fields.items():
        if form.get_by_test_id("stSelectbox").filter(has=page.get_by_text(label, exact=True)).count():
            choose(page, label, value, form)
        else:
            form.get_by_label(label, exact=True).fill(value)


def show_effect(page, title=None, button="Show the effect"):
    """Submit a form, by default the one that is open. Returns the dialog."""
    (form_of(page, title) if title else page).get_by_role("button", name=button).locator("visible=true").first.click()
    page.get_by_role("dialog").get_by_role("button", name="Save").wait_for()
    return page.get_by_role("dialog")


def save(page, reason="a test"):
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Reason").fill(reason)
    dialog.get_by_role("button", name="Save").click()
    dialog.wait_for(state="detached")
    wait_until_drawn(page)


def rows_of(place, heading):
    """The rows of the first table with a column of this heading, each as a dictionary."""
    table = (
        place.locator(".lpf-table")
        .filter(has=getattr(place, "page", place).get_by_role("button", name=heading, exact=True))
        .first
    )
    head, *rows = table.evaluate(
        "box => [...box.querySelectorAll('tr')].map(row => [...row.cells].map(cell => cell.textContent))"
    )
    return [dict(zip(head, row, strict=True)) for row in rows]
