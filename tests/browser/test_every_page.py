"""Follows links as a user would. The fixtures also fail on console errors and outside requests.

Every kind of page takes minutes, so without RHAWEB_TEST_EVERY_PAGE only the main ones are opened.
"""

import os
import re

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

MAIN = {"/", "/parts/", "/parts/N/", "/reports/upload/", "/projects/N/", "/waivers/N/", "/circuits/N/", "/system/"}
LINKS = "links => links.filter(a => a.origin === location.origin).map(a => a.pathname + a.search)"
OPEN_ALL = "document.querySelectorAll('details').forEach(details => { details.open = true })"


def serious_findings(page):
    violations = Axe().run(page, context={"exclude": [[".plot *"]]}).response["violations"]
    serious = [violation for violation in violations if violation["impact"] in ("serious", "critical")]
    return [f"{violation['id']} at {violation['nodes'][0]['html'][:120]}" for violation in serious]


def faults_of_every_page(page):
    waiting, seen, faults = ["/"], set(), []
    while waiting:
        address = waiting.pop(0)
        shape = re.sub(r"\d+", "N", address.partition("?")[0])
        if shape in seen or address.startswith("/api/"):
            continue
        if shape not in MAIN and not os.environ.get("RHAWEB_TEST_EVERY_PAGE"):
            continue
        seen.add(shape)
        if "attachment" in page.request.head(address).headers.get("content-disposition", ""):
            continue
        status = page.goto(address).status
        expect(page.locator("[hx-trigger*=every]")).to_have_count(0, timeout=180_000)
        page.wait_for_load_state()
        page.evaluate(OPEN_ALL)
        waiting += page.eval_on_selector_all("a[href]", LINKS)
        found = [] if status == 200 else [f"status {status}"]
        found += serious_findings(page)
        page.set_viewport_size({"width": 390, "height": 800})
        found += ["wider than a phone"] * page.evaluate("document.documentElement.scrollWidth > innerWidth")
        page.set_viewport_size({"width": 1366, "height": 900})
        faults += [f"{address}: {fault}" for fault in found]
    return faults, seen


def test_every_page_opens_is_accessible_and_fits_a_phone(sign_in):
    faults, seen = faults_of_every_page(sign_in("admin"))
    assert faults == []
    assert seen >= MAIN


def test_a_phones_menu_leads_to_the_api_docs(sign_in):
    page = sign_in("reviewer", width=390)
    link = page.get_by_role("link", name="REST API")
    expect(link).to_be_hidden()
    page.get_by_role("button", name="Menu").click()
    link.click()
    page.get_by_role("heading", name="waivers").click()
    page.get_by_text("approve/").click()
    expect(page.get_by_role("button", name="Try it out")).to_be_visible()
    assert serious_findings(page) == []
