from playwright.sync_api import expect

from tests.paths import outside
from tests.steps import DOSES, RLAT


def preview(page, name, content, **fields):
    page.goto("/")
    page.get_by_role("link", name="Upload a report").click()
    page.get_by_label("Report", exact=True).set_input_files(
        {"name": name, "mimeType": "text/csv", "buffer": content}
    )
    for label, text in fields.items():
        page.get_by_label(label, exact=True).fill(text)
    page.get_by_role("button", name="Preview").click()


def test_an_engineer_goes_from_a_report_to_a_recommendation(sign_in):
    page = sign_in("admin")
    preview(page, "rlat.csv", RLAT.read_bytes().replace(b"SIM-OA1", b"SIM-NEW1"))
    expect(page.get_by_text("nothing is stored yet")).to_be_visible()
    page.get_by_role("button", name="Store 1 report").click()
    expect(page.locator("#lot .answer")).to_contain_text("21.1 krad(Si)")
    expect(page.locator(".plot .main-svg").first).to_be_visible()

    page.get_by_role("link", name="Open the part").click()
    page.get_by_role("spinbutton", name="Mission dose, krad").first.fill("5")
    page.get_by_role("button", name="Update").click()
    expect(page.locator("#history .answer")).to_contain_text("Insufficient data")

    preview(page, "doses.csv", DOSES.read_bytes().replace(b"SIM-OA2", b"SIM-NEW2"))
    page.get_by_role("button", name="Store 12 reports").click()
    for dose, verdict in (("20", "Waiver supported"), ("30", "Test flight lot"), ("80", "Unsuitable")):
        page.get_by_role("spinbutton", name="Mission dose, krad").first.fill(dose)
        page.get_by_role("button", name="Update").click()
        expect(page.locator("#history .answer")).to_contain_text(verdict)


def test_the_preview_asks_for_what_the_file_lacks(sign_in):
    page = sign_in("admin")
    preview(page, "reram.csv", outside("reram-mb85as4mt.csv").read_bytes())
    page.get_by_label("Part number").fill("MB85AS4MT")
    page.get_by_label("Lot", exact=True).fill("1")
    page.get_by_role("button", name="Update the preview").first.click()
    page.get_by_role("button", name="Store 1 report").click()
    expect(page.get_by_role("cell", name="75 to 125")).to_be_visible()


def test_a_report_without_limits_asks_for_a_criterion(sign_in):
    page = sign_in("admin")
    preview(page, "bjt.csv", outside("bjt-gain-campaign.csv").read_bytes(), **{"Part number": "BJT", "Lot": "1"})
    page.get_by_role("button", name="Store 1 report").click()
    expect(page.locator("#lot .answer")).to_contain_text("No verdict")
    page.get_by_label("Failure criterion").select_option("percent_shift")
    page.get_by_label("Lowest allowed").fill("-10")
    page.get_by_role("button", name="Apply").click()
    expect(page.locator("#lot .answer")).to_contain_text("Capability shown")


def test_markup_in_a_file_stays_text_in_pages_and_plots(sign_in):
    page = sign_in("admin")
    name = "<a href='//x.invalid'>L</a>"
    rows = "".join(f"SIM-<b>X,{name}{lot},{unit},{50 + 7 * lot + unit}\n" for lot in range(3) for unit in range(3))
    preview(page, "x.csv", f"part,lot,serial,failure_krad\n{rows}".encode())
    expect(page.locator(".plot .xtick").first).to_contain_text("<a href=")
    assert page.locator("a[href*='x.invalid'], a[*|href*='x.invalid'], main b").count() == 0


def test_a_finished_run_does_not_reload_the_page_over_what_was_typed(sign_in):
    page = sign_in("admin")
    page.route("**/progress/", lambda route: route.fulfill(status=204))
    page.goto("/parts/1/?seed=5")
    dose = page.get_by_role("spinbutton", name="Mission dose, krad").first
    dose.fill("17")
    page.unroute("**/progress/")
    expect(page.locator("#history").get_by_role("link", name="Show it")).to_be_visible()
    expect(dose).to_have_value("17")
