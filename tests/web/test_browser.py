"""The page in real Chromium."""

import os
import re
import shutil
import signal

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import small_venue
from tests.support.shorthand import buy, sell
from tests.support.waiting import kill_and_await_restart
from tests.web.web_client import AUCTION_ISIN, FORMULA, MARKUP, PROVIDER, TIMEOUT_S, running_site

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
PHONE = {"width": 360, "height": 740}

pytestmark = [pytest.mark.system, pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")]


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=1000 * TIMEOUT_S)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"])


@pytest.fixture
def site(folder):
    with running_site(folder) as site:
        yield site


@pytest.fixture
def problems():
    found = []
    yield found
    assert found == []


@pytest.fixture
def page(browser, site, problems):
    """The reader is far from Rome, and its clock is not the venue's."""
    with browser.new_context(
        base_url=f"http://{site.address}/", timezone_id="America/Los_Angeles"
    ) as context:
        context.set_default_timeout(1000 * TIMEOUT_S)
        page = context.new_page()
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(error.stack))
        page.on("dialog", lambda dialog: problems.append(dialog.message))
        yield page


def test_a_trade_and_a_halt_appear_and_the_page_outlasts_a_frozen_feed_and_a_kill(site, page, problems):
    page.goto(f"?isin={small_venue.SHARE}")
    expect(page.locator("#phase")).to_have_text("Continuous")
    expect(page.locator("#clock")).to_have_text(re.compile(r"10:0\d:\d\d"))
    page.get_by_role("link", name="Fit limits").focus()
    site.trade(25, "10.02")
    expect(page.locator("#last")).to_have_text("10.020")
    expect(page.locator("#trades tbody td")).to_have_text([re.compile("^10:0"), "10.020", "25", "Sell"])
    expect(page.locator(".chart .price")).to_have_count(1)
    expect(page.locator(".chart .band line")).to_have_count(4)

    feed = site.venue.endpoints.services["feed"]
    os.kill(feed, signal.SIGSTOP)
    try:
        expect(page.locator("#stale")).to_contain_text("The market data feed is interrupted")
    finally:
        os.kill(feed, signal.SIGCONT)
    expect(page.locator("#stale")).to_be_hidden()

    assert site.trade(10, "11") is None
    expect(page.locator("#phase")).to_have_text("Halted")
    countdown = page.locator("#countdown")
    expect(countdown).to_have_text(re.compile(r"^(1:00|0:[1-5]\d)$"))
    expect(countdown).not_to_have_text(countdown.inner_text())
    expect(page.get_by_role("link", name="Fit limits")).to_be_focused()
    assert problems == []

    with page.expect_event("requestfailed"):
        kill_and_await_restart(site.venue, "web")
    site.operator.do("suspend", isin=small_venue.SHARE)
    expect(page.locator("#phase")).to_have_text("Suspended")
    expect(page.locator("#link")).to_have_text("Live")
    expect(page.locator("#trades tbody tr")).to_have_count(1)
    problems[:] = [one for one in problems if "net::ERR_" not in one]  # Chromium's own, of the cut stream


def test_it_works_by_keyboard_on_a_phone_and_names_and_notices_stay_text(site, page):
    def check_page():
        assert page.locator("main img, main i, bdi *").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]

    site.operator.do("start_agreement", isin=small_venue.ETP, member=PROVIDER, kind="mifid")
    page.set_viewport_size(PHONE)
    page.goto("")
    expect(page.locator("#latest")).to_contain_text(f"has {PROVIDER} as market maker")
    check_page()
    for key in "Tab", "Enter":
        page.keyboard.press(key)
    expect(page.locator("main")).to_be_focused()
    page.keyboard.type("/societa")
    expect(page.locator("#instruments tbody a")).to_have_text([MARKUP])
    assert page.url.endswith("/?q=societa")
    for key in "Tab", "Enter":
        page.keyboard.press(key)
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    expect(page).to_have_title(f"{MARKUP} · Vorvel HFT")
    check_page()
    page.go_back()
    expect(page.get_by_label("Search by name")).to_have_value("societa")

    page.get_by_role("link", name="Notices", exact=True).click()
    expect(page.locator("#notices")).to_contain_text(PROVIDER)
    check_page()
    page.get_by_role("link", name="ESG", exact=True).click()
    expect(page.locator("#instruments tbody a")).to_have_text([FORMULA])
    page.get_by_role("link", name="Statistics").click()
    expect(page.locator("#statistics input")).to_have_value("2026-03-02")
    check_page()
    with page.expect_download() as download:
        page.locator("#statistics button").click()
    assert download.value.suggested_filename == "statistics-2026-03-02.csv"
    assert small_venue.SHARE in download.value.path().read_text("utf-8")

    page.goto(f"?isin={AUCTION_ISIN}")
    site.cross_in_the_auction()
    expect(page.locator("#indicative")).to_have_text("8.00")
    expect(page.locator("#period")).to_contain_text("0 of 10,000 shares")
    expect(page.locator("#auction")).to_contain_text("6 Mar 2026")
    check_page()

    site.operator.member("BROKER1").ask(buy("large", 10_000_000, "99.998"))
    site.operator.member("BROKER2").ask(sell("large", 10_000_000, "99.999"))
    site.operator.do("declare", condition="stress", segment="bonds")
    page.goto(f"?isin={small_venue.BOND}")
    expect(page.locator("#latest")).to_contain_text("The bonds segment is in stressed market conditions")
    expect(page.locator("#depth")).to_contain_text("99.999")
    assert page.locator("#depth").evaluate("(panel) => panel.scrollWidth <= panel.clientWidth")
    check_page()
